"""The polytope that the region becomes in y = Uᵀz, as constraints for SciPy."""

from functools import lru_cache
from itertools import combinations
from math import comb
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog

from onera_as.arrays import Array
from onera_as.optimize.reduced.region import Region

MOST_FACET_PAIRS = 5000


def flat_part(basis: Array, region: Region) -> LinearConstraint:
    """The y for which z = U y is allowed, and so is the smallest z."""
    ones = np.ones(region.size)
    rows = np.vstack([basis, region.normals @ basis])
    unlimited = np.full(len(region.levels), np.inf)
    return LinearConstraint(rows, np.r_[-ones, region.levels], np.r_[ones, unlimited])


def whole(basis: Array, region: Region) -> LinearConstraint | NonlinearConstraint:
    """Every y that some allowed z has: all facets if they can be listed, else the nearest one."""
    edges = basis[np.abs(basis).max(axis=1) > 0]
    if len(region.levels) or comb(len(edges), basis.shape[1] - 1) > MOST_FACET_PAIRS:
        return depth(basis, region)
    normals = _facet_normals(edges)
    reach = np.abs(normals @ basis.T).sum(axis=1)
    return LinearConstraint(normals, -reach, reach)


def _facet_normals(edges: Array) -> Array:
    """The image of a box is a zonotope: each facet is parallel to r - 1 of the box's edges."""
    dimension = edges.shape[1]
    if dimension == 1:
        return np.ones((1, 1))
    # Dependent edges give a plane that is no facet, but it still only touches the polytope.
    spans = edges[np.array(list(combinations(range(len(edges)), dimension - 1)))]
    return np.asarray(np.linalg.svd(spans)[2][:, -1], dtype=float)


def depth(basis: Array, region: Region) -> NonlinearConstraint:
    """The most by which a z with this y clears every limit: concave and piecewise linear."""
    box = sparse.identity(region.size)
    normals = sparse.vstack([sparse.csr_matrix(region.normals), box, -box])
    faces: Any = sparse.hstack([-normals, sparse.csr_matrix(np.ones((normals.shape[0], 1)))])
    levels = np.r_[region.levels, -np.ones(2 * region.size)]
    reduce = np.column_stack([basis.T, np.zeros(basis.shape[1])])
    cost = np.r_[np.zeros(region.size), -1.0]

    @lru_cache(maxsize=8)
    def deepest(y: tuple[float, ...]) -> tuple[float, Array]:
        found = linprog(cost, faces, -levels, reduce, np.array(y), bounds=(None, None))
        return -found["fun"], -np.atleast_2d(found["eqlin"].marginals)

    return NonlinearConstraint(
        lambda y: [deepest(tuple(y))[0]], 0, np.inf, jac=lambda y: deepest(tuple(y))[1]
    )
