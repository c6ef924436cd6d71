"""From y back to z: the smallest allowed z with Uᵀz = y.

That z is the projection of U·p onto the region for some p, the *pull*, which is y itself until a
limit binds. So the search is for r numbers, however many variables there are.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from onera_as.arrays import Array
from onera_as.optimize.region import Region

# Keeps the pull finite for a y outside the polytope, which then lifts to the nearest y inside.
_GIVE = 1e-9
_SOLVED = 1e-12
_NEWTON_STEPS = 200


@dataclass(frozen=True, eq=False)
class Lifted:
    """`jacobian` is dz/dy, and `miss` is how far y lies outside the polytope."""

    z: Array
    pull: Array
    jacobian: Array
    miss: float


def lift(basis: Array, region: Region, y: Array) -> Lifted:
    """Newton's method on the dual problem, which is convex and piecewise quadratic."""

    def excess(pull: Array) -> tuple[Array, Array, Array]:
        z, slopes = region.project_along(basis @ pull, basis)
        return basis.T @ z - y + _GIVE * (pull - y), z, slopes

    def along(share: float, start: Array, step: Array) -> float:
        return float(excess(start + share * step)[0] @ step)

    pull = y
    residual, z, slopes = excess(pull)
    for _ in range(_NEWTON_STEPS):
        if np.linalg.norm(residual) <= _SOLVED + 1e-14 * np.linalg.norm(pull):
            break
        step = np.asarray(-np.linalg.solve(_curvature(slopes), residual), dtype=float)
        if along(1.0, pull, step) > 0 > along(0.0, pull, step):
            step *= brentq(along, 0, 1, args=(pull, step), xtol=1e-15, rtol=1e-6, disp=False)
        pull = pull + step
        residual, z, slopes = excess(pull)
    # A very long pull leaves round-off in z, which a second projection removes.
    z = region.project(z)
    jacobian = np.asarray(np.linalg.solve(_curvature(slopes), slopes.T).T, dtype=float)
    return Lifted(z, pull, jacobian, float(np.linalg.norm(basis.T @ z - y)))


def _curvature(slopes: Array) -> Array:
    return slopes.T @ slopes + _GIVE * np.eye(slopes.shape[1])
