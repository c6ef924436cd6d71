"""The designs that are allowed: the box [-1, 1]^d of z, cut by linear limits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import orth
from scipy.optimize import nnls

from onera_as.arrays import Array, Indices
from onera_as.errors import InputError
from onera_as.inputs import Box

_ROUND_OFF = 1e-11


def design_at(box: Box, z: Array) -> Array:
    """The x of this z, which round-off does not take out of the box."""
    return np.clip(box.to_physical(z), box.lower, box.upper)


def baseline_of(box: Box) -> Array:
    """x = 0, which is no displacement, if it is inside the box; otherwise the middle."""
    inside = (box.lower < 0).all() and (box.upper > 0).all()
    return np.zeros_like(box.lower) if inside else box.centre


@dataclass(frozen=True, eq=False)
class LinearConstraints:
    """The constraints `rows @ x >= levels`, each with a name for messages."""

    rows: Array
    levels: Array
    names: tuple[str, ...]

    @classmethod
    def none(cls, variables: int) -> "LinearConstraints":
        return cls(np.empty((0, variables)), np.empty(0), ())


@dataclass(frozen=True, eq=False)
class Region:
    """|z| <= 1 and `normals @ z >= levels`. The normals have unit length."""

    normals: Array
    levels: Array
    names: tuple[str, ...]

    @classmethod
    def of(cls, box: Box, limits: LinearConstraints) -> "Region":
        """Without the limits that the whole box meets."""
        rows, names = limits.rows * box.half_widths, limits.names
        levels, reach = limits.levels - limits.rows @ box.centre, np.abs(rows).sum(axis=1)
        if (levels > reach).any():
            worst = names[np.argmax(levels - reach)]
            raise InputError(f"No design within the bounds meets '{worst}'. Ask for less.")
        binding = np.flatnonzero(levels > -reach)
        lengths = np.linalg.norm(rows[binding], axis=1)
        kept = tuple(names[k] for k in binding)
        region = cls(rows[binding] / lengths[:, None], levels[binding] / lengths, kept)
        region.project(np.zeros(rows.shape[1]))
        return region

    @property
    def size(self) -> int:
        return int(self.normals.shape[1])

    @cached_property
    def faces(self) -> tuple[Array, Array]:
        """The limits and then the box, as G z >= h."""
        box = np.eye(self.size)
        return np.vstack([self.normals, box, -box]), np.r_[self.levels, -np.ones(2 * self.size)]

    @cached_property
    def centre(self) -> Array:
        """The allowed design nearest to the middle of the box."""
        return self.project(np.zeros(self.size))

    def project(self, point: Array) -> Array:
        return self.project_along(point, np.empty((self.size, 0)))[0]

    def project_along(self, point: Array, directions: Array) -> tuple[Array, Array]:
        """The nearest allowed z, and its derivative as `point` moves along each column."""
        clipped = np.clip(point, -1, 1)
        if (self.normals @ clipped >= self.levels - _ROUND_OFF).all():
            return clipped, directions * (np.abs(point) <= 1)[:, None]
        normals, levels = self.faces
        step, binding = self.shortest_step(normals, levels - normals @ point)
        blocked = orth(normals[binding].T)
        return np.clip(point + step, -1, 1), directions - blocked @ (blocked.T @ directions)

    def shortest_step(self, normals: Array, gaps: Array) -> tuple[Array, Indices]:
        """The shortest w with `normals @ w >= gaps`, one row a face, and the faces that bind.

        This is least-distance programming by NNLS (Lawson and Hanson, chapter 23).
        """
        length = max(1.0, gaps.max())
        system, target = np.vstack([normals.T, gaps / length]), np.r_[np.zeros(self.size), 1.0]
        weights = nnls(system, target, maxiter=20 * len(gaps))[0]
        miss = system @ weights - target
        if -miss[-1] < _ROUND_OFF:
            worst = self.names[np.argmax(weights[: len(self.names)])]
            raise InputError(
                f"No design within the bounds meets '{worst}' together with the other limits. "
                "Ask for less."
            )
        return -length * miss[:-1] / miss[-1], np.flatnonzero(weights)
