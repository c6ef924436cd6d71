"""The estimators of Lam, Zahm, Marzouk and Willcox (2020). Gradients are rows: (m, d)."""

import numpy as np
from numpy.typing import ArrayLike

from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.subspace.result import ActiveSubspace
from onera_as.subspace.spectrum import signed_eigenpairs


def second_moment(gradients: Array) -> Array:
    return gradients.T @ gradients / len(gradients)


def multifidelity_moment(high: Array, low_paired: Array, low_extra: Array) -> Array:
    """Unbiased and symmetric, but possibly indefinite."""
    return second_moment(high) - second_moment(low_paired) + second_moment(low_extra)


def estimate(
    high: ArrayLike, low_paired: ArrayLike | None = None, low_extra: ArrayLike | None = None
) -> ActiveSubspace:
    """The active subspace from gradients, one row a point.

    With `high` alone this is the single-fidelity estimator. For the multifidelity one,
    `low_paired` holds the low-fidelity gradients at the points of `high`, in the same order,
    and `low_extra` those at further, independent points.
    """
    f = _gradients(high, "high")
    if (low_paired is None) != (low_extra is None):
        raise InputError("Give both low_paired and low_extra, or neither.")
    if low_paired is None or low_extra is None:
        moment, m2, gap = second_moment(f), 0, None
    else:
        g, extra = _gradients(low_paired, "low_paired"), _gradients(low_extra, "low_extra")
        if g.shape != f.shape or extra.shape[1] != f.shape[1]:
            raise InputError(
                f"high is {f.shape}, low_paired {g.shape} and low_extra {extra.shape}. "
                "The first two need the same shape, and all three the same number of columns."
            )
        moment, m2, gap = multifidelity_moment(f, g, extra), len(extra), _largest_square(f - g)
    trace = float(np.trace(moment))
    if not trace > 0:
        raise InputError(
            f"The estimate of E‖∇f‖² is {trace:.3g}, not positive: the gradients are all zero, or "
            "low fidelity is far from high. Check them, or estimate from high fidelity alone."
        )
    return ActiveSubspace(
        *signed_eigenpairs(moment),
        estimator="sf" if gap is None else "mf",
        m1=len(f),
        m2=m2,
        beta2=_largest_square(f) / trace,
        theta2=None if gap is None else gap / trace,
    )


def _largest_square(rows: Array) -> float:
    return float(np.einsum("ij,ij->i", rows, rows).max())


def _gradients(given: ArrayLike, name: str) -> Array:
    try:
        rows = np.asarray(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of numbers: {error}") from error
    if rows.ndim != 2 or not rows.size:
        raise InputError(f"{name} has the shape {rows.shape}. Give one gradient per row: (m, d).")
    if (bad := np.flatnonzero(~np.isfinite(rows).all(axis=1))).size:
        raise InputError(f"Row {bad[0]} of {name} is not finite. Leave failed runs out.")
    return rows
