"""From y back to z: the smallest allowed z with Uᵀz = y.

That z is the projection of U·p onto the region for some p, the *pull*, which is y itself until a
limit binds. So the search is for r numbers, however many variables there are.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from onera_as.arrays import Array
from onera_as.optimize.reduced.region import Region

# Keeps the pull finite for a y outside the polytope, which then lifts to the nearest y inside.
# Each is the start of the next, since Newton's method crawls from afar with the least.
_GIVES = (1e-6, 1e-9)
_FIRST_GIVE = 1e-3
_SOLVED = 1e-12
_NEWTON_STEPS = 50


@dataclass(frozen=True, eq=False)
class Lifted:
    """`jacobian` is dz/dy, and `miss` is how far y lies outside the polytope."""

    z: Array
    pull: Array
    jacobian: Array
    miss: float


def lift(basis: Array, region: Region, y: Array) -> Lifted:
    # Past limits a projection is costly, so one larger problem takes the place of many steps.
    start = _pull_past_limits if len(region.levels) else _pull_in_box
    pull = start(basis, region, y)
    for give in _GIVES:
        pull, z, slopes = _solve(basis, region, y, give, pull)
        # With a y inside, the miss² cannot exceed give·‖z - U y‖² for the z that has this y.
        if np.sum((z @ basis - y) ** 2) > give * region.size:
            break
    # A long pull leaves round-off in z, which a second projection removes.
    z = region.project(z)
    jacobian = np.asarray(np.linalg.solve(_curvature(slopes, give), slopes.T).T, dtype=float)
    return Lifted(z, pull, jacobian, float(np.linalg.norm(z @ basis - y)))


def _pull_in_box(basis: Array, region: Region, y: Array) -> Array:
    return _solve(basis, region, y, _FIRST_GIVE, y)[0]


def _pull_past_limits(basis: Array, region: Region, y: Array) -> Array:
    """From the nearest allowed z to U y, when distances along the basis count for far more."""
    give, (normals, levels) = _GIVES[0], region.faces
    shrink = np.sqrt(give / (1 + give))
    squeezed = normals - (1 - shrink) * (normals @ basis) @ basis.T
    step = region.shortest_step(squeezed, shrink * (levels - normals @ (basis @ y)))[0]
    return np.asarray(y - step @ basis / give)


def _solve(
    basis: Array, region: Region, y: Array, give: float, pull: Array
) -> tuple[Array, Array, Array]:
    """Newton's method on the dual problem, which is convex and piecewise quadratic."""

    def excess(pull: Array) -> tuple[Array, Array, Array]:
        z, slopes = region.project_along(basis @ pull, basis)
        return z @ basis - y + give * (pull - y), z, slopes

    def along(share: float, start: Array, step: Array) -> float:
        return float(excess(start + share * step)[0] @ step)

    residual, z, slopes = excess(pull)
    for _ in range(_NEWTON_STEPS):
        tolerance = _SOLVED * (1 + np.linalg.norm(pull))
        if np.linalg.norm(residual) <= tolerance:
            break
        step = np.asarray(-np.linalg.solve(_curvature(slopes, give), residual), dtype=float)
        after = excess(pull + step)
        if after[0] @ step > 0 > residual @ step and np.linalg.norm(after[0]) > tolerance:
            step *= brentq(along, 0, 1, args=(pull, step), xtol=1e-15, rtol=1e-3, disp=False)
            after = excess(pull + step)
        pull, (residual, z, slopes) = pull + step, after
    return pull, z, slopes


def _curvature(slopes: Array, give: float) -> Array:
    return slopes.T @ slopes + give * np.eye(slopes.shape[1])
