"""From y back to z: the smallest allowed z with Uᵀz = y.

That z is the projection of U·p onto the region for some p, the dual variables, which equal y
until a limit binds. So the search is for r numbers, however many variables there are.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from onera_as.arrays import Array
from onera_as.optimize.reduced.region import Region

# Tikhonov weights keep the dual finite for a y outside the polytope, which lifts to the nearest y.
# Each is the start of the next, since Newton's method crawls from afar with the least.
_REGULARISATIONS = (1e-6, 1e-9)
_FIRST_REGULARISATION = 1e-3
_SOLVED = 1e-12
_NEWTON_STEPS = 50


@dataclass(frozen=True, eq=False)
class Lifted:
    """`jacobian` is dz/dy, and `miss` is how far y lies outside the polytope."""

    z: Array
    dual: Array
    jacobian: Array
    miss: float


def lift(basis: Array, region: Region, y: Array) -> Lifted:
    # Past limits a projection is costly, so one larger problem takes the place of many steps.
    start = _dual_past_limits if len(region.levels) else _dual_in_box
    dual = start(basis, region, y)
    for weight in _REGULARISATIONS:
        dual, z, slopes = _solve(basis, region, y, weight, dual)
        # With a y inside, the miss² cannot exceed weight·‖z - U y‖² for the z that has this y.
        if np.sum((z @ basis - y) ** 2) > weight * region.size:
            break
    # A large dual leaves round-off in z, which a second projection removes.
    z = region.project(z)
    jacobian = np.asarray(np.linalg.solve(_curvature(slopes, weight), slopes.T).T, dtype=float)
    return Lifted(z, dual, jacobian, float(np.linalg.norm(z @ basis - y)))


def _dual_in_box(basis: Array, region: Region, y: Array) -> Array:
    return _solve(basis, region, y, _FIRST_REGULARISATION, y)[0]


def _dual_past_limits(basis: Array, region: Region, y: Array) -> Array:
    """From the nearest allowed z to U y, when distances along the basis count for far more."""
    weight, (normals, levels) = _REGULARISATIONS[0], region.faces
    shrink = np.sqrt(weight / (1 + weight))
    squeezed = normals - (1 - shrink) * (normals @ basis) @ basis.T
    step = region.shortest_step(squeezed, shrink * (levels - normals @ (basis @ y)))[0]
    return np.asarray(y - step @ basis / weight)


def _solve(
    basis: Array, region: Region, y: Array, weight: float, dual: Array
) -> tuple[Array, Array, Array]:
    """Newton's method on the dual problem, which is convex and piecewise quadratic."""

    def excess(dual: Array) -> tuple[Array, Array, Array]:
        z, slopes = region.project_along(basis @ dual, basis)
        return z @ basis - y + weight * (dual - y), z, slopes

    def along(share: float, start: Array, step: Array) -> float:
        return float(excess(start + share * step)[0] @ step)

    residual, z, slopes = excess(dual)
    for _ in range(_NEWTON_STEPS):
        tolerance = _SOLVED * (1 + np.linalg.norm(dual))
        if np.linalg.norm(residual) <= tolerance:
            break
        step = np.asarray(-np.linalg.solve(_curvature(slopes, weight), residual), dtype=float)
        after = excess(dual + step)
        if after[0] @ step > 0 > residual @ step and np.linalg.norm(after[0]) > tolerance:
            step *= brentq(along, 0, 1, args=(dual, step), xtol=1e-15, rtol=1e-3, disp=False)
            after = excess(dual + step)
        dual, (residual, z, slopes) = dual + step, after
    return dual, z, slopes


def _curvature(slopes: Array, weight: float) -> Array:
    return slopes.T @ slopes + weight * np.eye(slopes.shape[1])
