"""The estimators of Lam, Zahm, Marzouk and Willcox (2020). Gradients are rows: (m, d)."""

from onera_as.arrays import Array


def second_moment(gradients: Array) -> Array:
    return gradients.T @ gradients / len(gradients)


def multifidelity_moment(high: Array, low_paired: Array, low_extra: Array) -> Array:
    """Unbiased and symmetric, but possibly indefinite."""
    return second_moment(high) - second_moment(low_paired) + second_moment(low_extra)
