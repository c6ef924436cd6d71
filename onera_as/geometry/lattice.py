"""A free-form deformation (FFD) lattice of Bézier control points, in two or three dimensions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import comb

import numpy as np
from numpy.typing import ArrayLike

from onera_as.arrays import Array
from onera_as.geometry.mesh import Mesh
from onera_as.geometry.shape import Shape
from onera_as.geometry.thickness import Thickness, section_thickness

# The corners of the unit box in SU2's order: around the lower face, then around the upper one.
_UNIT_CORNERS = np.array(
    [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]]
)
_NEWTON_STEPS = 30
_ON_THE_FACE = 1e-9


@dataclass(frozen=True, eq=False)
class Lattice(Shape):
    """A box of control points. Each one off the `frozen` planes is a design variable."""

    corners: Array
    degree: tuple[int, ...]
    frozen: tuple[tuple[int, ...], ...]
    direction: tuple[float, ...] | None = None

    @property
    def count(self) -> int:
        return len(self.free_points)

    @property
    def dimension(self) -> int:
        return len(self.degree)

    @property
    def unit_move(self) -> tuple[float, ...]:
        """How a control point moves per unit of its variable: upward unless stated."""
        return self.direction or (0.0,) * (self.dimension - 1) + (1.0,)

    @property
    def size(self) -> float:
        return float(np.ptp(self.corners, axis=0).min() / np.linalg.norm(self.unit_move))

    @property
    def description(self) -> str:
        frozen = [
            f"{axis} = {', '.join(map(str, planes))}"
            for axis, planes in zip("ijk", self.frozen, strict=False)
            if planes
        ]
        size = f"{' × '.join(str(degree + 1) for degree in self.degree)} control points"
        return f"{size}, frozen at {' and '.join(frozen)}" if frozen else size

    def columns(self) -> dict[str, ArrayLike]:
        indices = zip("ijk", np.transpose(self.free_points), strict=False)
        return dict(indices) | dict(zip("xyz", self.positions.round(9).T, strict=False))

    def dv_options(self) -> dict[str, str]:
        kind = "FFD_CONTROL_POINT_2D" if self.dimension == 2 else "FFD_CONTROL_POINT"
        entries = (", ".join(map(str, point + self.unit_move)) for point in self.free_points)
        return {
            "DV_KIND": ", ".join([kind] * self.count),
            "DV_PARAM": "; ".join(f"( BOX, {entry} )" for entry in entries),
        }

    def derivatives(self, points: Array) -> Array:
        return np.asarray(self.influence(points).T[..., None] * self.unit_move)

    def thickness(
        self, mesh: Mesh, walls: Sequence[str], moving: Sequence[str]
    ) -> Thickness | None:
        sections = section_thickness(mesh, walls, moving, self, self.unit_move)
        return sections if sections.labels else None

    def tears(self, mesh: Mesh, markers: Sequence[str]) -> list[str]:
        faces = mesh.simplices(*markers)
        edges = np.stack([faces.ravel(), np.roll(faces, 1, axis=1).ravel()], axis=1)
        nodes, ends = np.unique(edges, return_inverse=True)
        outside = np.isnan(self.to_parameters(mesh.points[nodes])[:, 0])
        beyond = outside[ends.reshape(edges.shape)]
        leaving = edges[beyond.any(axis=1) & ~beyond.all(axis=1)]
        if not len(leaving):
            return []
        # Where the outer end of each edge meets the box.
        exits = self._nearest_parameters(mesh.points[np.intersect1d(leaving, nodes[outside])])
        exits = exits[self._bernstein(exits).any(axis=1)]
        sentences = []
        for axis, (name, degree) in enumerate(zip("ijk", self.degree, strict=False)):
            cut = [end * degree for end in (0, 1) if (exits[:, axis] == end).any()]
            if free := [plane for plane in cut if plane not in self.frozen[axis]]:
                planes = " and ".join(f"{name} = {plane}" for plane in free)
                sentences.append(
                    f"The surface leaves the box at {planes}, where control points are free, so "
                    f"each design tears it: {outside.sum()} of its {len(nodes)} points are outside "
                    f"and stay put. Enlarge the box, or set frozen_{name} = "
                    f"{sorted({*self.frozen[axis], *free})} under [ffd]."
                )
        return sentences

    def telling_directions(self) -> dict[str, Array]:
        return {"trailing-edge row": self.trailing_edge_row}

    @cached_property
    def free_points(self) -> list[tuple[int, ...]]:
        """The indices (i, j[, k]) of each variable; i changes fastest."""
        free = [
            [index for index in range(degree + 1) if index not in frozen]
            for degree, frozen in zip(self.degree, self.frozen, strict=True)
        ]
        return [indices[::-1] for indices in product(*free[::-1])]

    @property
    def positions(self) -> Array:
        """Where each variable's control point is before it moves."""
        return self.to_physical(np.array(self.free_points) / self.degree)

    @property
    def trailing_edge_row(self) -> Array:
        """1 for the free points furthest along the lattice axis that points most downstream."""
        along_x = self._jacobians(np.full((1, len(self.degree)), 0.5))[0]
        along_x = along_x[0] / np.linalg.norm(along_x, axis=0)
        axis = np.argmax(np.abs(along_x))
        rank = np.array(self.free_points)[:, axis] * np.sign(along_x[axis])
        return np.asarray(rank == rank.max(), dtype=float)

    @property
    def is_twisted(self) -> bool:
        """Whether the corners are flat or out of order, so that they bound no box."""
        volumes = np.linalg.det(self._jacobians(self._unit_corners.astype(float)))
        return not ((volumes > 0).all() or (volumes < 0).all())

    @property
    def is_left_handed(self) -> bool:
        """Whether the lower face's corners run clockwise, seen from the upper face."""
        return bool(np.linalg.det(self._jacobians(np.full((1, self.dimension), 0.5)))[0] < 0)

    def to_physical(self, parameters: Array) -> Array:
        unit = self._unit_corners
        weights = np.where(unit, parameters[:, None], 1 - parameters[:, None]).prod(axis=2)
        return np.asarray(weights @ self.corners)

    def to_parameters(self, points: Array) -> Array:
        """Box coordinates in [0, 1] of each point; a row of NaN for a point outside the box."""
        parameters = self._nearest_parameters(points)
        miss = np.linalg.norm(points - self.to_physical(parameters), axis=1)
        parameters[miss > _ON_THE_FACE * np.ptp(self.corners)] = np.nan
        return parameters

    def influence(self, points: Array) -> Array:
        """How far each point moves per unit of each variable: (points, variables)."""
        return self._bernstein(self.to_parameters(points))

    def _nearest_parameters(self, points: Array) -> Array:
        parameters = np.full(points.shape, 0.5)
        for _ in range(_NEWTON_STEPS):
            miss = points - self.to_physical(parameters)
            step = np.linalg.solve(self._jacobians(parameters), miss[..., None])[..., 0]
            parameters = np.clip(parameters + step, 0, 1)
        return parameters

    def _bernstein(self, parameters: Array) -> Array:
        weights = np.ones((len(parameters), len(self.free_points)))
        for axis, degree in enumerate(self.degree):
            index = np.array(self.free_points)[:, axis]
            t = parameters[:, [axis]]
            binomials = [float(comb(degree, i)) for i in index]
            weights *= binomials * t**index * (1 - t) ** (degree - index)
        return np.nan_to_num(weights)

    @property
    def _unit_corners(self) -> np.ndarray:
        return _UNIT_CORNERS[: len(self.corners), : len(self.degree)]

    def _jacobians(self, parameters: Array) -> Array:
        # The map is linear along each axis, so a unit step gives the exact derivative.
        here = self.to_physical(parameters)
        steps = np.eye(len(self.degree))
        return np.stack([self.to_physical(parameters + step) - here for step in steps], axis=2)
