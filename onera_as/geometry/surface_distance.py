"""Whether two meshes have the same surface, allowing for how coarsely each follows it."""

import numpy as np
from scipy.spatial import KDTree

from onera_as.arrays import Array

_PROBES = 400
_NEARBY_FACES = 256
# A face that turns by θ lies θ/8 of its width inside a curved surface, so this allows 70°.
_GAP_PER_WIDTH = 0.15
_GAP_PER_SIZE = 1e-3
# Sharp edges and tips may be rounded differently.
_SHARE_EXCUSED = 0.05


def largest_gap(one: Array, other: Array) -> tuple[float, Array] | None:
    """The size and place of the widest gap between two surfaces, or None if they are the same.

    Each is given as lines or triangles: (faces, corners, axes).
    """
    for nodes, faces in ((one, other), (other, one)):
        points = np.unique(nodes.reshape(-1, nodes.shape[2]), axis=0)
        size = np.ptp(points, axis=0).max()
        points = points[:: 1 + len(points) // _PROBES]
        count = min(_NEARBY_FACES, len(faces))
        near = faces[KDTree(faces.mean(axis=1)).query(points, range(1, count + 1))[1]]
        distances = _distances(points[:, None], near)
        nearest = near[np.arange(len(points)), distances.argmin(axis=1)]
        widths = np.linalg.norm(nearest - np.roll(nearest, 1, axis=1), axis=2).min(axis=1)
        gaps = distances.min(axis=1)
        apart = gaps > _GAP_PER_WIDTH * widths + _GAP_PER_SIZE * size
        if apart.mean() > _SHARE_EXCUSED:
            return float(gaps.max()), points[gaps.argmax()]
    return None


def _distances(points: Array, faces: Array) -> Array:
    """From each point to each of its faces."""
    edges, offsets = np.roll(faces, -1, axis=-2) - faces, points[..., None, :] - faces
    lengths = np.maximum((edges**2).sum(axis=-1), np.finfo(float).tiny)
    along = np.clip((offsets * edges).sum(axis=-1) / lengths, 0, 1)
    to_edges: Array = np.linalg.norm(offsets - along[..., None] * edges, axis=-1).min(axis=-1)
    if faces.shape[-2] == 2:
        return to_edges
    normals = np.cross(edges[..., 0, :], edges[..., 1, :])
    is_above = ((np.cross(edges, offsets) * normals[..., None, :]).sum(axis=-1) > 0).all(axis=-1)
    areas = np.maximum(np.linalg.norm(normals, axis=-1), np.finfo(float).tiny)
    return np.where(is_above, np.abs((offsets[..., 0, :] * normals).sum(axis=-1)) / areas, to_edges)
