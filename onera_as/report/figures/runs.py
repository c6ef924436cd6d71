"""The runs behind a table: their gradient check, their convergence and their time."""

import re

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from onera_as.analysis.result import Analysis
from onera_as.errors import InputError
from onera_as.report.figures import drawing
from onera_as.report.figures.drawing import (
    BLUE,
    FIDELITY_COLOURS,
    GREEN,
    GREY,
    LITERAL,
    ORANGE,
    RED,
)
from onera_as.report.wording import time_taken
from onera_as.tables.schema import USABLE_STATUSES

_STAGE_KINDS = {"deform": GREY, "flow": BLUE, "adjoint": ORANGE, "projection": GREEN}
_MOST_NAMED = 12
# A stage with less of a run's time than this could not be seen in the bar.
_VISIBLE_SHARE = 0.002


def plot_gradient_check(axis: Axes, analysis: Analysis, output: str | None = None) -> None:
    """Draw the derivatives of a gradient check: the adjoint's, and central differences.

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
        If the output is unknown, or the source is no campaign with a gradient check.
    """
    output, check = drawing.chosen(analysis, output), analysis.source.gradient_check
    if check is None or output not in check.outputs:
        raise InputError(
            "Only a campaign's folder holds the derivatives of its gradient check, and this "
            "source has none. Run `onera-as check-gradients`."
        )
    result, places = check.outputs[output], np.arange(1, len(check.directions) + 1)
    axis.barh(places - 0.19, result.adjoint, height=0.38, color=BLUE, label="adjoint")
    axis.barh(places + 0.19, result.differences, 0.38, color=ORANGE, label="central differences")
    axis.axvline(0, color=GREY, linewidth=0.8)
    if len(places) <= _MOST_NAMED:
        axis.set_yticks(places, [drawing.short(name) for name in check.directions], **LITERAL)
    else:
        axis.set_ylabel("direction of the check")
    axis.yaxis.set_inverted(True)
    axis.locator_params(axis="x", nbins=4)
    axis.set_xlabel(f"derivative of {drawing.short(output)}", **LITERAL)
    drawing.legend_above(axis)


def plot_convergence(axis: Axes, analysis: Analysis, stage: str = "flow") -> None:
    """Draw where each run of one stage ended: its last residual against its iterations.

    Parameters
    ----------
    axis : matplotlib.axes.Axes
        Where to draw.
    analysis : Analysis
        A result of `analyze`, or the `analysis` of a report.
    stage : str
        "flow", or an adjoint such as "adjoint_drag".

    Raises
    ------
    InputError
        If the samples have no iterations and residuals of this stage.
    """
    table = analysis.source.table
    if stage not in (stages := solver_stages(table)):
        choice = f"Choose from {', '.join(stages)}." if stages else "SU2's runs have them."
        raise InputError(f"The samples have no iterations and residuals of '{stage}'. {choice}")
    iterations, residuals = (numbers(table, f"{stage}_{n}") for n in ("iterations", "residual"))
    known, usable = iterations.notna() & residuals.notna(), table["status"].isin(USABLE_STATUSES)
    groups = {
        f"{fidelity} fidelity": (usable & (table["fidelity"] == fidelity), {"color": colour})
        for fidelity, colour in FIDELITY_COLOURS.items()
    }
    for label, (rows, style) in (groups | {"failed": (~usable, {"color": RED})}).items():
        if (rows := rows & known).any():
            x, y = (np.asarray(column[rows], np.float64) for column in (iterations, residuals))
            drawing.dots(axis, x, y, label=label, marker="X" if label == "failed" else "o", **style)
    axis.set_xlim(0, 1.05 * max(iterations[known].max(), 1))
    drawing.label_axes(axis, "iterations", "log₁₀ of the last residual")
    drawing.whole_ticks(axis.xaxis)
    drawing.legend_above(axis)


def plot_cost(axis: Axes, analysis: Analysis) -> None:
    """Draw the mean core time of a usable run at each fidelity, by stage where that is known.

    A table without `core_seconds` shows its `seconds`.

    Parameters
    ----------
    axis : matplotlib.axes.Axes
        Where to draw.
    analysis : Analysis
        A result of `analyze`, or the `analysis` of a report.

    Raises
    ------
    InputError
        If the samples have no times.
    """
    column = time_column(analysis.source.table)
    if not (runs := timed_runs(analysis.source.table, column)):
        raise InputError("The samples have no times. Add a column named seconds.")
    names, totals = list(runs), np.array([numbers(r, column).mean() for r in runs.values()])
    reached = np.zeros(len(runs))
    for kind, colour in _STAGE_KINDS.items():
        means = np.array([_stage_seconds(rows, kind, column) for rows in runs.values()])
        if (means > _VISIBLE_SHARE * totals).any():
            axis.barh(names, means, height=0.6, left=reached, color=colour, label=kind)
            reached += means
    if reached.any():
        drawing.legend_above(axis, columns=4)
    whole = axis.barh(names, totals, height=0.6, color="0.8" if reached.any() else BLUE, zorder=0)
    axis.bar_label(whole, [time_taken(total) for total in totals], padding=4)
    axis.set(xlim=(0, 1.2 * totals.max()), ylim=(len(names) - 0.4, -0.6))
    drawing.label_axes(axis, f"{column.replace('_', ' ')} a run", "fidelity")


def numbers(table: pd.DataFrame, column: str) -> "pd.Series[float]":
    """NaN for what is missing or no finite number: other people's tables hold anything."""
    cells = table.reindex(columns=[column])[column]
    values = pd.to_numeric(cells, errors="coerce").astype(float)
    return values.where(np.isfinite(values))


def solver_stages(table: pd.DataFrame) -> list[str]:
    """Those with iterations and residuals."""
    stages = (str(c).removesuffix("_residual") for c in table if str(c).endswith("_residual"))
    return [
        stage
        for stage in stages
        if (numbers(table, f"{stage}_iterations") + numbers(table, f"{stage}_residual")).count()
    ]


def time_column(table: pd.DataFrame) -> str:
    """That of the core time if each fidelity with times has it, and else that of the wall time."""
    core, wall = (timed_runs(table, column).keys() for column in ("core_seconds", "seconds"))
    return "core_seconds" if core and core >= wall else "seconds"


def timed_runs(table: pd.DataFrame, column: str) -> dict[str, pd.DataFrame]:
    """The usable rows that have a time in this column, by fidelity."""
    timed = table[table["status"].isin(USABLE_STATUSES) & (numbers(table, column) > 0)]
    by_fidelity = {fidelity: timed[timed["fidelity"] == fidelity] for fidelity in ("high", "low")}
    return {fidelity: rows for fidelity, rows in by_fidelity.items() if len(rows)}


def _stage_seconds(rows: pd.DataFrame, kind: str, total: str) -> float:
    """Stages are timed by the clock, so each is given its share of the run's `total`."""
    columns = [str(c) for c in rows if re.fullmatch(rf"{kind}.*(?<!core)_seconds", str(c))]
    scale = numbers(rows, total) / numbers(rows, "seconds").where(lambda wall: wall > 0)
    return float(sum((numbers(rows, column) * scale).fillna(0).mean() for column in columns))
