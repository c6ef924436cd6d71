"""The figures of the M6 study."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

_ROUND_OFF = 1e-12


def figures(series: dict[str, Any]) -> dict[str, Figure]:
    plots = {"batches": _batches, "spectra": _spectra, "energy": _energy}
    return {name: _for_each_output(plot, series) for name, plot in plots.items()}


def _for_each_output(plot: Callable[[Axes, Any], None], series: dict[str, Any]) -> Figure:
    figure = Figure(figsize=(5.5 * len(series), 4), layout="constrained")
    axes = figure.subplots(1, len(series), squeeze=False)[0]
    for axis, (output, numbers) in zip(axes, series.items(), strict=True):
        plot(axis, numbers)
        axis.set_title(output, parse_math=False)
        axis.set_xlabel("direction")
        axis.xaxis.set_major_locator(MaxNLocator(integer=True))
        axis.legend(frameon=False)
    return figure


def _positive(values: list[float]) -> Any:
    """A log scale cannot show the rest, which are zero for lack of samples, or negative."""
    return np.where(np.array(values) > _ROUND_OFF * values[0], values, np.nan)


def _batches(axis: Axes, numbers: Any) -> None:
    for name, band in numbers["batches"].items():
        directions = np.arange(1, len(band["mean"]) + 1)
        axis.fill_between(directions, _positive(band["min"]), _positive(band["max"]), alpha=0.25)
        axis.semilogy(directions, _positive(band["mean"]), "o", markersize=4, label=name)
    reference = numbers["eigenvalues"]["SF(100)"][: len(directions)]
    axis.semilogy(directions, _positive(reference), "k-", linewidth=1, label="SF(100)")
    axis.set_ylabel("eigenvalue: mean and range of five batches")


def _spectra(axis: Axes, numbers: Any) -> None:
    for marker, (name, values) in zip("ox", numbers["eigenvalues"].items(), strict=True):
        axis.semilogy(np.arange(1, len(values) + 1), _positive(values), marker, label=name)
    axis.set_ylabel("eigenvalue")


def _energy(axis: Axes, numbers: Any) -> None:
    for marker, (name, shares) in zip("ox", numbers["energy"].items(), strict=True):
        axis.plot(np.arange(1, len(shares[:15]) + 1), shares[:15], f"{marker}-", label=name)
    axis.set_ylabel("cumulative energy")
