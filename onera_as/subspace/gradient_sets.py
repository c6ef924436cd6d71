"""The gradients that an estimator takes, one row a point."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from onera_as.arrays import Array
from onera_as.errors import InputError

_PARALLEL = 1e-10


@dataclass(frozen=True, eq=False)
class GradientSets:
    """`high` and `low_paired` share their points. A set that is absent has no rows."""

    high: Array
    low_paired: Array
    low_extra: Array

    @classmethod
    def checked(
        cls,
        high: ArrayLike,
        low_paired: ArrayLike | None = None,
        low_extra: ArrayLike | None = None,
    ) -> "GradientSets":
        f = checked_rows(high, "high")
        g = f[:0] if low_paired is None else checked_rows(low_paired, "low_paired")
        extra = f[:0] if low_extra is None else checked_rows(low_extra, "low_extra")
        if (len(g) and g.shape != f.shape) or extra.shape[1] != f.shape[1]:
            raise InputError(
                f"high is {f.shape}, low_paired {g.shape} and low_extra {extra.shape}. "
                "The first two need the same shape, and all three the same number of columns."
            )
        return cls(f, g, extra)

    def __iter__(self) -> Iterator[Array]:
        return iter((self.high, self.low_paired, self.low_extra))

    def resampled(self, generator: np.random.Generator) -> "GradientSets":
        """Pairs are drawn as pairs, and the further points on their own.

        Drawing m - 1 of m rows gives a mean the variance s²/m; drawing m would understate it.
        """
        pairs, further = (
            generator.integers(max(len(rows), 1), size=max(len(rows) - 1, 0))
            for rows in (self.high, self.low_extra)
        )
        low_paired = self.low_paired[pairs] if len(self.low_paired) else self.low_paired
        return GradientSets(self.high[pairs], low_paired, self.low_extra[further])


def checked_rows(given: ArrayLike, name: str) -> Array:
    try:
        if np.iscomplexobj(given) or np.ma.is_masked(given):
            raise TypeError("it has complex or masked entries")
        rows = np.asarray(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of real numbers: {error}.") from error
    if rows.ndim != 2 or not rows.size:
        raise InputError(f"{name} has the shape {rows.shape}. Give one row per point: (m, d).")
    if (bad := np.flatnonzero(~np.isfinite(rows).all(axis=1))).size:
        raise InputError(f"Row {bad[0]} of {name} is not finite. Leave failed runs out.")
    return rows


def row_products(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", first, second))


def multipliers(gradients: Array, held: Array) -> Array:
    """The μ that makes ∇f − Σ μₖ∇cₖ orthogonal to every ∇cₖ, row by row.

    The shapes are (m, d) and (m, k, d), and the result's is (m, k).
    What is left of ∇f is its slope along the designs at which every cₖ keeps its value.
    """
    # Unit length first, so that an output in small units is not taken for round-off.
    lengths = np.linalg.norm(held, axis=2)
    lengths[lengths == 0] = 1.0
    inverses = np.linalg.pinv(held / lengths[:, :, None], _PARALLEL)
    return np.asarray(np.einsum("md,mdk->mk", gradients, inverses) / lengths)
