"""The page's sections on the runs: convergence, failures and cost."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from onera_as.analysis.result import Analysis
from onera_as.report.blocks import Block, Gallery, Heading, Paragraph, Picture, Table
from onera_as.report.contents import Contents
from onera_as.report.figures.runs import (
    numbers,
    plot_convergence,
    plot_cost,
    solver_stages,
    time_column,
    timed_runs,
)
from onera_as.report.wording import listed, number, time_taken
from onera_as.tables.reading import counted
from onera_as.tables.schema import UNCHECKED, USABLE_STATUSES

_FAILURES_SHOWN = 20
_MEANINGS = {
    "converged": "met its stopping criterion",
    "capped": "stopped at its iteration cap; used",
    "stalled": "an adjoint's residual stopped falling; used, and doubtful",
    UNCHECKED: "the source does not say how it ended; used",
}


def convergence(analysis: Analysis) -> Iterator[Block]:
    table = analysis.source.table
    stages = solver_stages(table)
    if (table["status"] == UNCHECKED).all() and not stages:
        return
    failed = table[~table["status"].isin(USABLE_STATUSES)]
    text = f"{len(failed) or 'None'} of the {counted(len(table), 'run')} failed."
    if dropped := [f"{s.dropped} for {name}" for name, s in analysis.samples.items() if s.dropped]:
        text += (
            f" Runs without a usable gradient are dropped ({listed(dropped)}), so the finding "
            "holds for the designs that succeed."
        )
    yield Paragraph(text)
    yield _statuses(table)
    if stages:
        yield Gallery([_endings(analysis, stage) for stage in stages])
    if len(failed):
        yield Heading("Failed runs")
        yield _failures(failed)


def _statuses(table: pd.DataFrame) -> Table:
    counts = pd.crosstab(table["status"], table["fidelity"])
    known = [status for status in _MEANINGS if status in counts.index]
    rows = [
        [
            status,
            *map(str, counts.loc[status].to_numpy()),
            _MEANINGS.get(status, "failed; not used"),
        ]
        for status in dict.fromkeys([*known, *map(str, counts.index)])
    ]
    heading = ["ending", *(f"{fidelity} fidelity" for fidelity in counts), "meaning"]
    return Table("", heading, rows, first_remark=len(heading) - 1)


def _endings(analysis: Analysis, stage: str) -> Picture:
    name = stage.replace("adjoint_", "adjoint of ")
    table = analysis.source.table
    iterations, residuals = (numbers(table, f"{stage}_{n}") for n in ("iterations", "residual"))
    return Picture(
        f"Where the {name} ended",
        partial(plot_convergence, analysis=analysis, stage=stage),
        f"The last residual of the {name} against its iterations, for each run: "
        f"{iterations.min():.0f} to {iterations.max():.0f} iterations, and log residuals from "
        f"{number(residuals.min())} to {number(residuals.max())}.",
        height=2.6,
    )


def _failures(failed: pd.DataFrame) -> Table:
    columns = [name for name in ("design", "fidelity", "status", "cause") if name in failed]
    shown = failed[columns].head(_FAILURES_SHOWN).to_numpy()
    rows = [["" if pd.isna(cell) else str(cell) for cell in row] for row in shown]
    more = len(failed) - len(rows)
    caption = f"And {more} more, which the table from `onera-as harvest` lists." if more else ""
    return Table(caption, columns, rows, first_number=3, first_remark=3)


def cost(contents: Contents) -> Iterator[Block]:
    analysis, table = contents.analysis, contents.analysis.source.table
    column = time_column(table)
    if not (runs := timed_runs(table, column)):
        return
    seconds = {fidelity: numbers(rows, column) for fidelity, rows in runs.items()}
    every = numbers(table, column).loc[lambda times: times > 0]
    core = column == "core_seconds"
    text = f"The {counted(len(every), 'timed run')} took {time_taken(every.sum())}"
    text += " of core time in all" if core else " in all"
    if len(seconds) == 2:
        text += f", as much as {number(every.sum() / seconds['high'].mean(), 2)} high-fidelity runs"
    if lost := every[~table["status"].isin(USABLE_STATUSES)].sum():
        text += f". Failed runs took {time_taken(lost)} of that"
    if analysis.cost_ratio is not None:
        designs = pd.concat(runs.values())["design"].nunique()
        text += (
            f". A high-fidelity run costs {analysis.cost_ratio:.1f} times as much as a low one. "
            f"All {designs} designs at high fidelity would have taken "
            f"{time_taken(designs * seconds['high'].mean())}"
        )
    yield Paragraph(f"{text}.")
    heading = ["fidelity", "runs", "mean", "longest", "in all"]
    rows = [
        [fidelity, str(len(times)), *map(time_taken, (times.mean(), times.max(), times.sum()))]
        for fidelity, times in seconds.items()
    ]
    caption = "Wall times of the usable runs. They depend on the machine and its load."
    if core:
        caption = "Core time of the usable runs: the time that all their processors worked."
        baselines = [numbers(one, "baseline_core_seconds").max() for one in runs.values()]
        if any(time > 0 for time in baselines):
            heading.append("baseline")
            rows = [
                [*r, time_taken(t) if t > 0 else ""] for r, t in zip(rows, baselines, strict=True)
            ]
            caption += " A baseline is solved once, before the runs, and comes on top of them."
    yield Table(caption, heading, rows)
    means = listed([f"{time_taken(s.mean())} at {f} fidelity" for f, s in seconds.items()])
    draw = partial(plot_cost, analysis=analysis)
    yield Gallery([Picture("Time of a run", draw, f"A bar chart of {means}.", height=1.9)])
