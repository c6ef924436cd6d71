"""What the figures share: their colours, their marks, and keeping users' names as text."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from onera_as.analysis.result import Analysis
from onera_as.arrays import Array
from onera_as.errors import InputError, suggestion
from onera_as.report.wording import printable
from onera_as.subspace.result import ActiveSubspace

# Blue and orange stay apart in the common kinds of colour blindness.
BLUE, ORANGE, RED, GREY = "#1f5fa8", "#e08a1e", "#b3261e", "#70767d"
GREEN = "#3c8c5a"
FIDELITY_COLOURS = {"low": ORANGE, "high": BLUE}
# For text that holds a user's name, where matplotlib would read $...$ as a formula.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}

_LONGEST_NAME = 28
_MOST_VECTOR_MARKS = 1000
_FEW_MARKS = 60


def short(name: object) -> str:
    """A name on one line that leaves room for the plot. Its end often tells it from others."""
    text = " ".join(printable(name).split())
    half = _LONGEST_NAME // 2
    return text if len(text) <= _LONGEST_NAME else f"{text[: half - 1]}…{text[-half:]}"


def chosen(analysis: Analysis, output: str | None) -> str:
    """The output's name as the analysis has it. With one output, it need not be given."""
    known = list(analysis.subspaces or analysis.checks)
    if output is None and len(known) == 1:
        return known[0]
    if output is None:
        raise InputError(f"Name the output to draw, one of {', '.join(known)}.")
    for name in known:
        if name.lower() == output.lower():
            return name
    raise InputError(
        f"The analysis has no output '{output}'.{suggestion(output, known)} "
        f"Choose from {', '.join(known)}."
    )


def subspace_of(result: Analysis | ActiveSubspace, output: str | None) -> ActiveSubspace:
    return result.subspaces[chosen(result, output)] if isinstance(result, Analysis) else result


def eigenvector(subspace: ActiveSubspace, direction: int) -> Array:
    """Directions count from 1."""
    available = subspace.eigenvectors.shape[1]
    if not 1 <= direction <= available:
        raise InputError(f"direction is {direction}. Give a number from 1 to {available}.")
    return subspace.eigenvectors[:, direction - 1]


def dots(axis: Axes, x: Array, y: Array, **style: Any) -> Any:
    """A scatter plot that stays a small file however many rows there are."""
    size = 30 if len(x) <= _FEW_MARKS else 14 if len(x) <= _MOST_VECTOR_MARKS else 5
    defaults: dict[str, Any] = {"s": size, "linewidths": 0, "alpha": 0.85}
    return axis.scatter(x, y, rasterized=len(x) > _MOST_VECTOR_MARKS, **(defaults | style))


def segments(axis: Axes, ends: Array, colour: str, width: float, label: str) -> None:
    """Segments in any order, (segments, 2 ends, 2 coordinates), as one line of the legend."""
    apart = np.concatenate([ends, np.full((len(ends), 1, 2), np.nan)], axis=1).reshape(-1, 2)
    axis.plot(*apart.T, color=colour, linewidth=width, solid_capstyle="round", label=label)


def whole_ticks(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(nbins=6, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))


def plain_log_ticks(axis: Axis) -> None:
    """As the tables print numbers, and without the formula renderer, which is slow."""
    labels = FuncFormatter(lambda value, _: f"{value:.0e}".replace("e-0", "e-").replace("+0", ""))
    axis.set_major_formatter(labels)
    axis.set_minor_formatter(NullFormatter())


def label_axes(axis: Axes, x: str, y: str) -> None:
    axis.set_xlabel(x, **LITERAL)
    axis.set_ylabel(y, **LITERAL)


def legend_above(axis: Axes, columns: int = 3) -> None:
    """Outside the frame, where it can hide no data."""
    marks = {label: mark for mark, label in zip(*axis.get_legend_handles_labels(), strict=True)}
    axis.legend(
        marks.values(),
        marks.keys(),
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize=9,
        borderaxespad=0.5,
        borderpad=0,
        columnspacing=1.0,
        handlelength=1.4,
        handletextpad=0.4,
    )
