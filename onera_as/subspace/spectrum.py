"""Eigenpairs of a symmetric matrix, in a fixed order and with fixed signs."""

import numpy as np
from scipy.linalg import block_diag

from onera_as.arrays import Array
from onera_as.subspace.span import Span

# Up to this many variables, a result has d eigenpairs however few the samples.
COMPLETE_BASIS_LIMIT = 500
_TIE = 1e-9


def signed_eigenpairs(matrix: Array) -> tuple[Array, Array]:
    """Descending by signed value, since a multifidelity estimate may be indefinite."""
    values, vectors = np.linalg.eigh(matrix)
    return values[::-1].copy(), with_fixed_signs(vectors[:, ::-1])


def second_moment_eigenpairs(rows: Array) -> tuple[Array, Array]:
    """Of rowsᵀ rows / m, for m ≥ d. Unsquared, the small eigenpairs keep their digits."""
    _, singular, transposed = np.linalg.svd(np.linalg.qr(rows, mode="r"))
    return singular**2 / len(rows), transposed.T


def eigenpairs_in_all_variables(values: Array, vectors: Array, span: Span) -> tuple[Array, Array]:
    """From eigenpairs in the span. The directions orthogonal to it have the eigenvalue 0."""
    missing = span.variables - len(values)
    if missing and span.variables <= COMPLETE_BASIS_LIMIT:
        values = np.concatenate([values, np.zeros(missing)])
        order = np.argsort(-values, kind="stable")
        values, vectors = values[order], block_diag(vectors, np.eye(missing))[:, order]
    return values, with_fixed_signs(span.lift(vectors))


def with_fixed_signs(vectors: Array) -> Array:
    """Each column with its largest component positive; the first, of several that tie."""
    signs = np.empty(vectors.shape[1])
    for k, vector in enumerate(vectors.T):
        sizes = np.abs(vector)
        signs[k] = np.sign(vector[np.argmax(sizes >= (1 - _TIE) * sizes.max())])
    return vectors * signs


def spectral_norm(symmetric: Array) -> float:
    return float(np.abs(np.linalg.eigvalsh(symmetric)).max())
