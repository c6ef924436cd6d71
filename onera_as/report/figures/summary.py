"""Summary plots: an output's values against one active variable, and against two."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from onera_as.analysis.active_values import ActiveValues, active_values, quadratic_fit
from onera_as.analysis.result import Analysis
from onera_as.errors import InputError
from onera_as.report.figures import drawing
from onera_as.report.figures.drawing import FIDELITY_COLOURS, GREY, LITERAL


def plot_summary(axis: Axes, analysis: Analysis, output: str | None = None) -> None:
    """Draw an output's values against the first active variable.

    One thin curve means that this variable is enough.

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
        If the output is unknown, or the samples have no values of it.
    """
    output = drawing.chosen(analysis, output)
    by_fidelity = _values(analysis, output, 1)
    for fidelity, rows in by_fidelity.items():
        label = f"{fidelity} fidelity" if "low" in by_fidelity else "runs"
        drawing.dots(axis, rows.y[:, 0], rows.values, color=FIDELITY_COLOURS[fidelity], label=label)
    if fit := quadratic_fit(by_fidelity):
        y = np.linspace(fit.rows.y.min(), fit.rows.y.max(), 60)
        axis.plot(y, fit.at(y[:, None]), color=GREY, linewidth=1, zorder=0.5, label="quadratic fit")
    axis.locator_params(axis="x", nbins=5)
    drawing.label_axes(axis, "active variable 1", drawing.short(output))
    drawing.legend_above(axis)


def plot_summary_2d(axis: Axes, analysis: Analysis, output: str | None = None) -> None:
    """Draw an output's values as colours, over the first two active variables.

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
        If the output is unknown, or the samples have no values of it.
    """
    output = drawing.chosen(analysis, output)
    by_fidelity = _values(analysis, output, 2)
    values = np.concatenate([rows.values for rows in by_fidelity.values()])
    scale = Normalize(values.min(), values.max())
    mixed = len(by_fidelity) > 1
    for fidelity, rows in by_fidelity.items():
        ring = {"edgecolors": "black", "linewidths": float(mixed and fidelity == "high")}
        x, y = rows.y.T
        marks = drawing.dots(axis, x, y, c=rows.values, norm=scale, cmap="viridis", alpha=1, **ring)
    if mixed:
        axis.scatter([], [], s=16, color=GREY, linewidths=0, label="low fidelity")
        axis.scatter([], [], s=30, color="white", edgecolors="black", label="high fidelity")
        drawing.legend_above(axis)
    axis.locator_params(axis="x", nbins=4)
    drawing.label_axes(axis, "active variable 1", "active variable 2")
    axis.figure.colorbar(marks, ax=axis).set_label(drawing.short(output), **LITERAL)


def _values(analysis: Analysis, output: str, dimension: int) -> dict[str, ActiveValues]:
    if not (by_fidelity := active_values(analysis, output, dimension)):
        raise InputError(f"The samples have no values of {output}. Add a column of that name.")
    return by_fidelity
