"""Coordinates in the span of the samples, so that few samples never need a d × d matrix."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from onera_as.arrays import Array

_QR_BLOCK = 32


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
