"""The random field log E: its distribution on a mesh, and its mean over a coarser one."""

from functools import cache

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from onera_as.inputs import Gaussian
from onera_as.models.wrench.mesh import TriangleMesh, wrench_mesh

_SUBDIVISIONS = 6
_NEIGHBOURS = 6


@cache
def log_stiffness(triangles: int) -> Gaussian:
    """Mean 0 and covariance exp(−‖s − t‖²) between the centroids."""
    centroids = wrench_mesh(triangles).centroids
    return Gaussian.of(0.0, np.exp(-cdist(centroids, centroids, "sqeuclidean")), triangles)


def area_mean(fine: TriangleMesh, coarse: TriangleMesh) -> sparse.csr_array:
    """The matrix from a field on `fine` to its mean over each triangle of `coarse`.

    The overlaps are counted in small pieces of the fine triangles.
    """
    n = _SUBDIVISIONS
    upright = [(i + 1 / 3, j + 1 / 3) for i in range(n) for j in range(n - i)]
    inverted = [(i + 2 / 3, j + 2 / 3) for i in range(n) for j in range(n - i - 1)]
    weights = np.array([(n - i - j, i, j) for i, j in upright + inverted]) / n
    pieces = (weights @ fine.points[fine.triangles]).reshape(-1, 2)
    owners = np.repeat(np.arange(len(fine.triangles)), n * n)

    near = np.asarray(KDTree(coarse.centroids).query(pieces, _NEIGHBOURS)[1])
    corners = coarse.points[coarse.triangles]
    to_local = np.linalg.inv(corners[:, 1:] - corners[:, :1])
    local = np.einsum("pki,pkij->pkj", pieces[:, None] - corners[near, 0], to_local[near])
    depth = np.minimum(local.min(axis=2), 1 - local.sum(axis=2))
    holders = near[np.arange(len(near)), depth.argmax(axis=1)]
    # Along a curved boundary the fine mesh reaches beyond the coarse one.
    covered = depth.max(axis=1) > -1e-9
    overlaps = sparse.csr_array(
        (fine.areas[owners[covered]], (holders[covered], owners[covered])),
        shape=(len(coarse.triangles), len(fine.triangles)),
    )
    return sparse.csr_array(sparse.diags_array(1 / overlaps.sum(axis=1)) @ overlaps)
