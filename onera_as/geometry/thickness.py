"""Section thickness as an exact linear function of the FFD variables.

Every control point moves along one direction, so a line in that direction keeps meeting the same
two surface points, and their distance is linear in the variables.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from onera_as.arrays import Array, Indices
from onera_as.geometry.mesh import Mesh

if TYPE_CHECKING:
    from onera_as.geometry.lattice import Lattice

# Not the very ends, where the thickness is zero.
_END_MARGIN = 0.01
_STATIONS_PER_DEGREE = 2
_FEWEST_STATIONS = 16
_NO_EFFECT = 1e-12


@dataclass(frozen=True, eq=False)
class Thickness:
    """At each station the thickness is `baseline + slopes @ x`."""

    labels: tuple[str, ...]
    baseline: Array
    slopes: Array

    def ratios(self, x: Array) -> Array:
        """Each station's thickness as a share of the undeformed one."""
        return 1 + self.slopes @ x / self.baseline


def section_thickness(
    mesh: Mesh,
    walls: Sequence[str],
    moving: Sequence[str],
    lattice: "Lattice",
    unit_move: Sequence[float],
    stations: int | None = None,
) -> Thickness:
    """On a grid of `stations` along the chord and as many along the span.

    Only closed sections have a thickness, and stations that no variable moves are left out.
    """
    count = stations or max(_FEWEST_STATIONS, _STATIONS_PER_DEGREE * max(lattice.degree))
    frame, nodes = _frame(np.array(unit_move)), mesh.marker_nodes(*walls, *moving)
    moves = np.isin(nodes, mesh.marker_nodes(*moving))
    moves &= lattice.influence(mesh.points[nodes]).any(axis=1)
    # A point is its position in the frame and then a number that is 0 where the surface is fixed.
    points = np.column_stack([mesh.points[nodes] @ frame.T, moves])
    faces = np.searchsorted(nodes, mesh.simplices(*walls, *moving))
    labels, sides = _stations(points, faces, count)
    rise = lattice.influence(sides[:, :-1] @ frame) * (sides[:, -1:] > 0)
    return _between(labels, sides, rise * np.linalg.norm(unit_move))


def mesh_thickness(mesh: Mesh, markers: Sequence[str], derivatives: Array) -> Thickness:
    """Along the last axis, where the markers' nodes move by `derivatives` per unit of x."""
    nodes = mesh.marker_nodes(*markers)
    *along, up = mesh.points[nodes].T
    # The rise of each node rides along with it, and so is interpolated with its position.
    points = np.column_stack([*along, derivatives[..., -1].T, up, derivatives.any(axis=(0, 2))])
    faces = np.searchsorted(nodes, mesh.simplices(*markers))
    labels, sides = _stations(points, faces, _FEWEST_STATIONS * (4 - mesh.dimension))
    return _between(labels, sides, sides[:, len(along) : -2])


def _stations(points: Array, faces: Indices, count: int) -> tuple[list[str], Array]:
    """Each station's label, and its lower and upper points in alternate rows."""
    # Chebyshev spacing, since a polynomial dips furthest between even stations near the ends.
    shares = 0.5 - (0.5 - _END_MARGIN) * np.cos(np.linspace(0, np.pi, count))
    labels, pairs = [], []
    for place, outline in _sections(points, faces, shares):
        for share, pair in _opposite_points(outline, shares):
            labels.append(f"{share:.0%} chord{place}")
            pairs.append(pair)
    return labels, np.array(pairs).reshape(-1, points.shape[1])


def _between(labels: list[str], sides: Array, rise: Array) -> Thickness:
    slopes = rise[1::2] - rise[::2]
    baseline = sides[1::2, -2] - sides[::2, -2]
    kept = np.flatnonzero((np.abs(slopes).max(axis=1) > _NO_EFFECT) & (baseline > 0))
    return Thickness(tuple(labels[k] for k in kept), baseline[kept], slopes[kept])


def _frame(move: Array) -> Array:
    """Unit rows along the chord, the span (in 3D) and the movement."""
    up = move / np.linalg.norm(move)
    across = np.eye(len(up)) - np.outer(up, up)
    chord = across[0] if np.linalg.norm(across[0]) > 0.5 else across[1]
    chord = chord / np.linalg.norm(chord)
    if len(up) == 2:
        return np.array([chord, up])
    span = np.cross(up, chord)
    return np.array([chord, span * np.sign(span[np.abs(span).argmax()]), up])


def _sections(points: Array, faces: Indices, shares: Array) -> Iterator[tuple[str, Array]]:
    """Where each section is, and its outline: (segments, 2 ends, point)."""
    if faces.shape[1] == 2:
        yield "", points[faces]
        return
    edges = faces[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)
    spans = points[edges, 1]
    for span in _spread(spans[points[edges, -1].any(axis=1)], shares):
        # A plane cuts two edges of a triangle or none, so the crossings come in pairs.
        ends = _crossings(points[edges[(spans <= span).sum(axis=1) == 1]], 1, span)
        yield f" of the section at {span:.4g}", ends.reshape(-1, 2, points.shape[1])


def _opposite_points(outline: Array, shares: Array) -> Iterator[tuple[float, Array]]:
    """The lower and the upper point at each share of the moving chord, for every body there."""
    moving = outline[outline[..., -1].any(axis=1)]
    for share, position in zip(shares, _spread(moving[..., 0], shares), strict=False):
        points = _crossings(outline, 0, position)
        if len(points) % 2 == 0:
            upward = points[np.argsort(points[:, -2])]
            yield from ((float(share), upward[k : k + 2]) for k in range(0, len(points), 2))


def _spread(positions: Array, shares: Array) -> Array:
    return positions.min() + np.ptp(positions) * shares if positions.size else np.empty(0)


def _crossings(segments: Array, axis: int, position: float) -> Array:
    # The half-open test counts a crossing at a shared end once.
    cut = segments[(segments[:, 0, axis] <= position) != (segments[:, 1, axis] <= position)]
    start, step = cut[:, 0], cut[:, 1] - cut[:, 0]
    return np.asarray(start + step * ((position - start[:, axis]) / step[:, axis])[:, None])
