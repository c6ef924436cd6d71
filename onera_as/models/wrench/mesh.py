"""Meshes of the wrench with exactly the number of triangles asked for."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import Delaunay, KDTree

from onera_as.arrays import Array, Indices
from onera_as.errors import InputError
from onera_as.models.wrench.outline import loops

_AREA = 9.27
_CANDIDATES_PER_TRIANGLE = 20
_SMOOTHING_STEPS = 12


@dataclass(frozen=True, eq=False)
class TriangleMesh:
    """`clamped` and `loaded` hold boundary edges, as pairs of node numbers."""

    points: Array
    triangles: Indices
    clamped: Indices
    loaded: Indices

    @property
    def centroids(self) -> Array:
        return np.asarray(self.points[self.triangles].mean(axis=1))

    @property
    def areas(self) -> Array:
        return _areas(self.points[self.triangles])


@cache
def wrench_mesh(triangles: int) -> TriangleMesh:
    """Nearly equilateral triangles, numbered from left to right."""
    spacing = float(np.sqrt(_AREA / triangles * 4 / np.sqrt(3)))
    boundary, edges, conditions = _boundary(spacing, triangles)
    # Euler's formula for a domain with one hole: triangles = boundary nodes + 2 · inner nodes.
    inner = _spread_inside(boundary, edges, (triangles - len(boundary)) // 2, spacing, triangles)
    points = np.vstack([boundary, inner])
    for _ in range(_SMOOTHING_STEPS):
        cells = _triangulate(points, edges)
        points[len(boundary) :] = _patch_centres(points, cells)[len(boundary) :]
    cells = _triangulate(points, edges)
    if len(cells) != triangles:
        raise InputError(f"The wrench has no mesh of {triangles} triangles. Try a few more.")
    order = np.lexsort(points[cells].mean(axis=1).round(9).T[::-1])
    clamped, loaded = edges[conditions == "clamped"], edges[conditions == "loaded"]
    return TriangleMesh(points, cells[order], clamped, loaded)


def _boundary(spacing: float, triangles: int) -> tuple[Array, Indices, NDArray[np.str_]]:
    """Its nodes, its edges and each edge's condition."""
    outer, hole = loops()
    pieces = outer + hole
    lengths = np.array([piece.length for piece in pieces])
    counts = np.maximum(np.rint(lengths / spacing).astype(int), 1)
    counts[lengths.argmax()] += (triangles - counts.sum()) % 2
    nodes = np.vstack([piece.nodes(count) for piece, count in zip(pieces, counts, strict=True)])
    numbers = np.arange(len(nodes))
    following = [np.roll(loop, -1) for loop in np.split(numbers, [counts[: len(outer)].sum()])]
    conditions = np.repeat([piece.condition for piece in pieces], counts)
    return nodes, np.column_stack([numbers, np.concatenate(following)]), conditions


def _spread_inside(
    boundary: Array, edges: Indices, count: int, spacing: float, triangles: int
) -> Array:
    """From a cloud of candidates, each time the one that is farthest from all nodes so far."""
    # Raw bits, which NumPy keeps across releases. They also break the outline's symmetry, whose
    # ties another machine could settle differently.
    bits = np.random.PCG64(0).random_raw((_CANDIDATES_PER_TRIANGLE * triangles, 2))
    cloud = boundary.min(axis=0) + np.ptp(boundary, axis=0) * (bits / 2.0**64)
    cloud = cloud[_inside(cloud, boundary[edges])]
    # A node too close to a boundary edge would cut that edge out of the triangulation.
    cloud = cloud[KDTree(boundary[edges].mean(axis=1)).query(cloud)[0] > 0.6 * spacing]
    x, y = cloud.T.copy()
    squares = np.asarray(KDTree(boundary).query(cloud)[0]) ** 2
    chosen = []
    for _ in range(count):
        chosen.append(farthest := int(squares.argmax()))
        squares = np.minimum(squares, (x - x[farthest]) ** 2 + (y - y[farthest]) ** 2)
    return np.asarray(cloud[chosen])


def _triangulate(points: Array, edges: Indices) -> Indices:
    cells = np.sort(Delaunay(points).simplices).astype(np.int64)
    # Only a triangle of boundary nodes, which come first, can lie outside.
    doubtful = np.flatnonzero(cells[:, -1] < len(edges))
    corners = points[cells[doubtful]]
    keep = _inside(corners.mean(axis=1), points[edges]) & (_areas(corners) > 1e-12)
    return np.delete(cells, doubtful[~keep], axis=0)


def _inside(points: Array, segments: Array) -> NDArray[np.bool_]:
    """By the parity of the crossings of a ray to the right."""
    x, y = points.T
    inside = np.zeros(len(points), dtype=bool)
    for (x0, y0), (x1, y1) in segments.tolist():
        inside ^= ((y0 > y) != (y1 > y)) & (
            ((x - x0) * (y1 - y0) < (y - y0) * (x1 - x0)) == (y1 > y0)
        )
    return inside


def _patch_centres(points: Array, cells: Indices) -> Array:
    """The centre of area of the triangles around each node."""
    corners = points[cells]
    areas = np.repeat(_areas(corners), 3)
    centroids = np.repeat(corners.mean(axis=1), 3, axis=0)
    moments = [np.bincount(cells.ravel(), areas * axis, len(points)) for axis in centroids.T]
    return np.column_stack(moments) / np.bincount(cells.ravel(), areas, len(points))[:, None]


def _areas(corners: Array) -> Array:
    return np.asarray(np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 2)
