"""Eigenpairs of a symmetric matrix, in a fixed order and with fixed signs."""

import numpy as np

from onera_as.arrays import Array


def signed_eigenpairs(matrix: Array) -> tuple[Array, Array]:
    """Descending by signed value, since a multifidelity estimate may be indefinite."""
    values, vectors = np.linalg.eigh(matrix)
    return values[::-1].copy(), with_fixed_signs(vectors[:, ::-1])


def with_fixed_signs(vectors: Array) -> Array:
    """Each column with its largest component positive."""
    largest = vectors[np.abs(vectors).argmax(axis=0), np.arange(vectors.shape[1])]
    return np.asarray(vectors * np.sign(largest))
