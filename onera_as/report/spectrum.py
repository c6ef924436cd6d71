"""The eigenvalues of an estimate."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from onera_as.subspace.result import ActiveSubspace

_ROUND_OFF = 1e-13


def plot_spectrum(axis: Axes, subspace: ActiveSubspace, count: int = 20) -> None:
    """The leading eigenvalues on a log scale. The largest negative one shows the noise level."""
    values = subspace.eigenvalues[:count]
    values = values[values > _ROUND_OFF * values[0]]
    numbers = np.arange(1, len(values) + 1)
    rank = subspace.suggested_dimension
    axis.semilogy(numbers, values, "o-", color="C0", markerfacecolor="white")
    axis.semilogy(numbers[:rank], values[:rank], "o", color="C0", label="95 % of the energy")
    if subspace.is_indefinite:
        label = "size of the most negative eigenvalue"
        axis.axhline(-subspace.eigenvalues[-1], color="C3", linestyle=":", label=label)
    axis.set(xlabel="direction", ylabel="eigenvalue")
    axis.xaxis.set_major_locator(MaxNLocator(integer=True))
    axis.legend(frameon=False)
