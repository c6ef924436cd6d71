"""The design variables: their weights in a direction, and which of them matter most."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from onera_as.analysis.result import Analysis
from onera_as.arrays import Array, Indices
from onera_as.report.figures import drawing
from onera_as.report.figures.drawing import BLUE, GREY, LITERAL

_MOST_NAMED = 12
_MOST_BARS = 200


def plot_weights(
    axis: Axes, analysis: Analysis, output: str | None = None, *, direction: int = 1
) -> None:
    """Draw each variable's component of one direction.

    Where the variables are the cells of a mesh, as the wrench's are, they are drawn on it.

    Parameters
    ----------
    axis : matplotlib.axes.Axes
        Where to draw.
    analysis : Analysis
        A result of `analyze`, or the `analysis` of a report.
    output : str, optional
        The output to draw. It can be left out where there is only one.
    direction : int
        The direction to draw, counted from 1.

    Raises
    ------
    InputError
        If the output is unknown, or there is no such direction.
    """
    weights = drawing.eigenvector(drawing.subspace_of(analysis, output), direction)
    if cells := _variable_cells(analysis):
        _on_cells(axis, *cells, weights, "weight")
    else:
        variable_bars(axis, analysis.source.variable_names, weights, "weight")


def variable_bars(axis: Axes, names: Sequence[str], lengths: Array, label: str) -> Axis:
    """A bar for each variable, by name if they are few. Returns the axis of the lengths."""
    if len(lengths) <= _MOST_NAMED:
        _named_bars(axis, names, lengths)
        axis.axvline(0, color=GREY, linewidth=0.8)
        reach = 1.1 * np.abs(lengths).max() or 1.0
        axis.set(xlim=(-reach, reach), xlabel=label)
        axis.locator_params(axis="x", nbins=5)
        return axis.xaxis
    numbers, width = np.arange(1, len(lengths) + 1), float(np.clip(180 / len(lengths), 0.5, 6))
    many = len(lengths) > _MOST_BARS
    axis.vlines(numbers, 0, lengths, color=BLUE, linewidth=width, rasterized=many)
    axis.axhline(0, color=GREY, linewidth=0.8)
    drawing.label_axes(axis, "variable", label)
    drawing.whole_ticks(axis.xaxis)
    return axis.yaxis


def plot_activity(axis: Axes, analysis: Analysis, output: str | None = None) -> None:
    """Draw the variables with the largest activity scores, as shares of E‖∇f‖².

    Where the variables are the cells of a mesh, all are drawn on it.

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
        If the output is unknown.
    """
    scores = activity_scores(analysis, drawing.chosen(analysis, output))
    if cells := _variable_cells(analysis):
        _on_cells(axis, *cells, 100 * scores, "% of the energy")
        return
    top, labels = ranked(scores)[:_MOST_NAMED], variable_labels(analysis)
    _named_bars(axis, [labels[index] for index in top], scores[top])
    axis.xaxis.set_major_locator(MaxNLocator(nbins=5, steps=[1, 2, 5, 10]))
    axis.xaxis.set_major_formatter(lambda share, _: f"{share * 100:.3g} %")
    axis.set_xlabel("share of the energy")


def activity_scores(analysis: Analysis, output: str) -> Array:
    """Σₖ λₖ wₖᵢ² over the kept directions (Constantine and Diaz), as a share of the trace."""
    subspace, kept = analysis.subspaces[output], analysis.dimension_of(output)
    energies = np.maximum(subspace.eigenvalues[:kept], 0.0)
    return subspace.basis(kept) ** 2 @ energies / subspace.trace


def ranked(scores: Array) -> Indices:
    return np.argsort(-scores, kind="stable")


def variable_labels(analysis: Analysis) -> list[str]:
    """Each variable's name, with its lattice indices where it has them."""
    names, study = analysis.source.variable_names, analysis.source.study
    if study is None or (indices := study.variables().filter(["i", "j", "k"])).empty:
        return list(names)
    pairs = zip(names, indices.to_numpy(), strict=True)
    return [f"{name} ({','.join(map(str, index))})" for name, index in pairs]


def _named_bars(axis: Axes, names: Sequence[str], lengths: Array) -> None:
    places = np.arange(len(names))
    axis.barh(places, lengths, color=BLUE, height=0.7)
    axis.set_yticks(places, [drawing.short(name) for name in names], **LITERAL)
    # A lone bar would otherwise fill the frame.
    margin = max(0.6, (5 - len(names)) / 2)
    axis.set_ylim(len(names) - 1 + margin, -margin)
    axis.tick_params(axis="y", length=0)


def _variable_cells(analysis: Analysis) -> tuple[Array, Indices] | None:
    return analysis.source.study.variable_cells() if analysis.source.study else None


def _on_cells(axis: Axes, points: Array, triangles: Indices, weights: Array, label: str) -> None:
    (x, y), size = points.T, np.abs(weights).max()
    colours, lowest = ("RdBu_r", -size) if label == "weight" else ("Blues", 0)
    style: dict[str, Any] = {
        "cmap": colours,
        "clim": (lowest, size),
        "edgecolors": "0.6",
        "linewidth": 0.1,
    }
    shading = axis.tripcolor(x, y, triangles, facecolors=weights, rasterized=True, **style)
    axis.set_aspect("equal")
    axis.set_axis_off()
    ticks = MaxNLocator(nbins=4)
    axis.figure.colorbar(shading, ax=axis, location="bottom", shrink=0.6, label=label, ticks=ticks)
