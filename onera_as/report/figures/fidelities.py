"""Low fidelity against high, at the designs that have both."""

import numpy as np
from matplotlib.axes import Axes

from onera_as.analysis.result import Analysis
from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.report.figures import drawing
from onera_as.report.figures.drawing import BLUE, GREY
from onera_as.tables.pairing import standard_gradients


def plot_fidelity_values(axis: Axes, analysis: Analysis, output: str | None = None) -> None:
    """Draw each paired design's low-fidelity value against its high-fidelity one.

    Parameters
    ----------
    axis : matplotlib.axes.Axes
        Where to draw.
    analysis : Analysis
        A result of `analyze`, or the `analysis` of a report.
    output : str, optional
        The output to draw. It can be left out where there is only one.

    Raises
    ------
    InputError
        If the output is unknown, or no design has its value at both fidelities.
    """
    output = drawing.chosen(analysis, output)
    _compare(axis, *paired_values(analysis, output), drawing.short(output))


def plot_fidelity_gradients(axis: Axes, analysis: Analysis, output: str | None = None) -> None:
    """Draw every component of every paired gradient, low fidelity against high.

    Parameters
    ----------
    axis : matplotlib.axes.Axes
        Where to draw.
    analysis : Analysis
        A result of `analyze`, or the `analysis` of a report.
    output : str, optional
        The output to draw. It can be left out where there is only one.

    Raises
    ------
    InputError
        If the output is unknown, or no design has its gradient at both fidelities.
    """
    high, low = paired_gradients(analysis, drawing.chosen(analysis, output))
    _compare(axis, high.ravel(), low.ravel(), "derivative")


def paired_values(analysis: Analysis, output: str) -> tuple[Array, Array]:
    samples = analysis.samples[output]
    high, low = samples.high_paired.values, samples.low_paired.values
    known = np.isfinite(high) & np.isfinite(low)
    return high[known], low[known]


def paired_gradients(analysis: Analysis, output: str) -> tuple[Array, Array]:
    samples, inputs = analysis.samples[output], analysis.inputs
    high, low = (standard_gradients(r, inputs) for r in (samples.high_paired, samples.low_paired))
    return high, low


def against_diagonal(axis: Axes, x: Array, y: Array) -> None:
    drawing.dots(axis, x, y, color=BLUE)
    ends = [min(x.min(), y.min()), max(x.max(), y.max())]
    axis.plot(ends, ends, color=GREY, linewidth=1, zorder=0.5, label="equal")
    axis.locator_params(nbins=5)
    drawing.legend_above(axis)


def _compare(axis: Axes, high: Array, low: Array, name: str) -> None:
    if not high.size:
        raise InputError(f"No design has its {name} at both fidelities. Run some at both.")
    against_diagonal(axis, high, low)
    drawing.label_axes(axis, f"{name}, high fidelity", f"{name}, low fidelity")
