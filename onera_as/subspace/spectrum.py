"""Eigenpairs of a symmetric matrix, in a fixed order and with fixed signs.

They are found in the span of the samples, so that few samples never need a d × d matrix.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, lapack

from onera_as.arrays import Array

_QR_BLOCK = 32
# Up to this many variables, a result has d eigenpairs however few the samples.
COMPLETE_BASIS_LIMIT = 500
_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class Span:
    """The Q of a thin QR of the samples, as LAPACK's reflectors; None if they span all of ℝᵈ."""

    variables: int
    reflectors: tuple[Array, Array] | None

    def lift(self, vectors: Array) -> Array:
        """Columns in ℝᵈ. Rows beyond the span's size stand for the directions orthogonal to it."""
        if self.reflectors is None:
            return vectors
        padded = np.zeros((self.variables, vectors.shape[1]), order="F")
        padded[: len(vectors)] = vectors
        return np.asarray(lapack.dgemqrt(*self.reflectors, padded, overwrite_c=True)[0])


def in_their_span(blocks: Sequence[Array]) -> tuple[Span, list[Array]]:
    """The same rows, with all their inner products, in min(rows, d) coordinates."""
    ends = np.cumsum([len(block) for block in blocks])
    rows, variables = int(ends[-1]), blocks[0].shape[1]
    if rows >= variables:
        return Span(variables, None), list(blocks)
    stacked = np.concatenate(blocks, out=np.empty((rows, variables)))
    # The recursive QR: several times faster than numpy.linalg.qr on a tall matrix.
    packed, factors, _ = lapack.dgeqrt(min(_QR_BLOCK, rows), stacked.T, overwrite_a=True)
    return Span(variables, (packed, factors)), np.split(np.triu(packed[:rows]).T, ends[:-1])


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
