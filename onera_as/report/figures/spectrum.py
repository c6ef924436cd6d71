"""The eigenvalues of an estimate, and their running sum."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from onera_as.analysis.result import Analysis
from onera_as.report.figures import drawing
from onera_as.report.figures.drawing import BLUE, GREY, RED
from onera_as.subspace.result import ENERGY_THRESHOLD, ActiveSubspace

_ROUND_OFF = 1e-13
_FEWEST_SHOWN = 20


def plot_spectrum(axis: Axes, result: Analysis | ActiveSubspace, output: str | None = None) -> None:
    """Draw the leading eigenvalues on a log scale, with any bootstrap intervals.

    Those that are kept are filled. The size of the most negative one shows the noise level.

    Parameters
    ----------
    axis : matplotlib.axes.Axes
        Where to draw.
    result : Analysis or ActiveSubspace
        A result of `analyze` or of `estimate`.
    output : str, optional
        The output to draw. It can be left out where there is only one.

    Raises
    ------
    InputError
        If the output is unknown.
    """
    subspace, kept = drawing.subspace_of(result, output), _kept(result, output)
    values = subspace.eigenvalues[: min(_shown(kept), positive_count(subspace))]
    numbers = np.arange(1, len(values) + 1)
    axis.set_yscale("log")
    axis.plot(numbers, values, "o-", color=BLUE, markerfacecolor="white", linewidth=1, markersize=5)
    axis.plot(numbers[:kept], values[:kept], "o", color=BLUE, markersize=5, label="kept")
    top, bottom = values[0], values[-1]
    if intervals := subspace.intervals:
        lower, upper = intervals.eigenvalues[: len(values)].T
        top = max(top, upper.max())
        # A limit of 0 has no place on a log scale, so its bar runs out of the frame.
        lower = np.maximum(lower, bottom / 100)
        label = f"{intervals.confidence * 100:g} % interval"
        axis.vlines(numbers, lower, upper, color=BLUE, alpha=0.3, linewidth=4, label=label)
    if subspace.is_indefinite:
        noise = -subspace.eigenvalues[-1]
        axis.axhline(noise, color=RED, linestyle=":", label="|most negative|")
        top, bottom = max(top, noise), min(bottom, noise)
    axis.set(xlim=(0.4, len(values) + 0.6), ylim=(min(bottom / 4, top / 10), top * 2))
    drawing.label_axes(axis, "direction", "eigenvalue")
    drawing.whole_ticks(axis.xaxis)
    drawing.plain_log_ticks(axis.yaxis)
    drawing.legend_above(axis)


def plot_energy(axis: Axes, result: Analysis | ActiveSubspace, output: str | None = None) -> None:
    """Draw the share of E‖∇f‖² that lies in the first 1, 2, ... directions.

    Parameters
    ----------
    axis : matplotlib.axes.Axes
        Where to draw.
    result : Analysis or ActiveSubspace
        A result of `analyze` or of `estimate`.
    output : str, optional
        The output to draw. It can be left out where there is only one.

    Raises
    ------
    InputError
        If the output is unknown.
    """
    subspace, kept = drawing.subspace_of(result, output), _kept(result, output)
    energy = subspace.cumulative_energy[: _shown(kept)]
    numbers = np.arange(1, len(energy) + 1)
    axis.plot(numbers, energy, "o-", color=BLUE, markerfacecolor="white", linewidth=1, markersize=5)
    axis.plot(numbers[:kept], energy[:kept], "o", color=BLUE, markersize=5, label="kept")
    label = f"{ENERGY_THRESHOLD * 100:g} %"
    axis.axhline(ENERGY_THRESHOLD, color=GREY, linestyle="--", linewidth=1, label=label)
    axis.set(xlim=(0.4, len(energy) + 0.6), ylim=(0, max(1.0, energy.max()) + 0.04))
    drawing.label_axes(axis, "directions", "share of the energy")
    drawing.whole_ticks(axis.xaxis)
    axis.yaxis.set_major_formatter(PercentFormatter(1, decimals=0, symbol=" %"))
    drawing.legend_above(axis)


def positive_count(subspace: ActiveSubspace) -> int:
    """How many directions the samples show at all."""
    return int((subspace.eigenvalues > _ROUND_OFF * subspace.eigenvalues[0]).sum())


def _kept(result: Analysis | ActiveSubspace, output: str | None) -> int:
    if isinstance(result, Analysis):
        return result.dimension_of(drawing.chosen(result, output))
    return result.suggested_dimension


def _shown(kept: int) -> int:
    return max(_FEWEST_SHOWN, kept + 5)
