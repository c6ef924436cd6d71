"""The walls of a mesh, and their cuts across the span."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from onera_as.arrays import Array
from onera_as.geometry import m6
from onera_as.geometry.mesh import CellType, Mesh

_CORNERS = {
    CellType.LINE: [[0, 1]],
    CellType.TRIANGLE: [[0, 1, 2]],
    CellType.QUADRILATERAL: [[0, 1, 2], [0, 2, 3]],
}
_M6_POINTS = 81
_ROUND_OFF = 1e-12


@dataclass(frozen=True, eq=False)
class Skin:
    """`faces` is (faces, corners, coordinates): triangles of a wing, or segments of a section.

    `movable` tells the faces that the lattice may move.
    """

    faces: Array
    movable: NDArray[np.bool_]

    @classmethod
    def of_mesh(cls, mesh: Mesh, walls: tuple[str, ...], moving: tuple[str, ...]) -> "Skin":
        faces, movable = [np.empty((0, mesh.dimension, mesh.dimension))], [np.empty(0, bool)]
        for marker in dict.fromkeys([*walls, *moving]):
            for shape, nodes in mesh.markers.get(marker, {}).items():
                faces.append(mesh.points[nodes[:, _CORNERS[shape]].reshape(-1, mesh.dimension)])
                movable.append(np.full(len(faces[-1]), marker in moving))
        return cls(np.concatenate(faces), np.concatenate(movable))

    @classmethod
    def of_m6(cls) -> "Skin":
        """The wing itself, which a coarse mesh would show with corners. It is a ruled surface."""
        along = cosine_spaced(_M6_POINTS)
        height = m6.half_thickness(along)
        along, height = np.r_[along[::-1], along[1:]], np.r_[height[::-1], -height[1:]]
        root, tip = (
            np.column_stack([along, 0 * along, height]) * m6.chord(y) + [m6.leading_edge(y), y, 0]
            for y in (0.0, m6.SEMISPAN)
        )
        quadrilaterals = np.stack([root[:-1], root[1:], tip[1:], tip[:-1]], axis=1)
        faces = quadrilaterals[:, _CORNERS[CellType.QUADRILATERAL]].reshape(-1, 3, 3)
        return cls(faces, np.full(len(faces), True))

    def cut(self, axis: int, station: float) -> "Skin":
        """The segments in which the triangles meet the plane where this coordinate is `station`."""
        beyond = self.faces[:, :, axis] > station
        crossing = beyond != np.roll(beyond, -1, axis=1)
        met = crossing.any(axis=1)
        starts = self.faces[met][crossing[met]]
        ends = np.roll(self.faces[met], -1, axis=1)[crossing[met]]
        share = (station - starts[:, [axis]]) / (ends - starts)[:, [axis]]
        return Skin((starts + share * (ends - starts)).reshape(-1, 2, 3), self.movable[met])

    def seen_from_both_sides(self, up: int, along: Array) -> tuple[Array, NDArray[np.bool_]]:
        """A cut's highest and lowest points at these shares of its chord, and whether they move.

        The points are (2, shares, coordinates), and NaN in a gap between two bodies. Node order
        differs among mesh generators, so the faces' normals could not tell the sides apart.
        """
        (start, end), x = self.faces.swapaxes(0, 1), self.faces[:, :, 0]
        wanted = x.min() + np.ptp(x) * along[:, None]
        run = end[:, 0] - start[:, 0]
        share = np.clip((wanted - start[:, 0]) / np.where(run == 0, np.inf, run), 0, 1)
        # Round-off leaves cracks between a cut's segments, through which the far side would show.
        slack = _ROUND_OFF * np.abs(x).max()
        covers = (x.min(axis=1) - slack <= wanted) & (wanted <= x.max(axis=1) + slack)
        heights = start[:, up] + share * (end - start)[:, up]
        picks = np.array([np.where(covers, s * heights, -np.inf).argmax(axis=1) for s in (1, -1)])
        points = start[picks] + share[np.arange(len(along)), picks, None] * (end - start)[picks]
        points[:, ~covers.any(axis=1)] = np.nan
        return points, self.movable[picks]


def cosine_spaced(count: int) -> Array:
    """From 0 to 1, closest at the edges."""
    return np.asarray((1 - np.cos(np.linspace(0, np.pi, count))) / 2)
