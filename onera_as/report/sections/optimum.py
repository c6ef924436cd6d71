"""The optimised design against the baseline. Predicted and real values never share a line."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from onera_as.optimize.result import Candidate, Optimum
from onera_as.report.blocks import Block, Gallery, Paragraph, Picture, Table
from onera_as.report.contents import Contents
from onera_as.report.figures.optimum import plot_optimum_change, plot_optimum_runs
from onera_as.report.figures.shapes import Deformation
from onera_as.report.sections.case import mesh_and_cells, solvers
from onera_as.report.sections.directions import in_words, section_picture, wing_pictures
from onera_as.report.sections.finding import Finding
from onera_as.report.wording import COUNTS, fixed, number, percent
from onera_as.tables.reading import counted

_DIGITS = 5
_ENDINGS = {
    "predicted": "No real run has verified it.",
    "verified": "The baseline and this design were then run.",
    "converged": "Steps on real runs went on from there, and converged in these variables.",
    "out_of_runs": "Steps on real runs went on from there, and more runs may gain more.",
    "stalled": "Steps on real runs found no way to meet the constraints.",
}


def optimum_title(contents: Contents) -> str:
    study = contents.analysis.source.study
    noun = ("section", "wing")[study.shape.dimension - 2] if study and study.shape else "design"
    return f"The optimised {noun}"


def optimum_finding(contents: Contents, optimum: Optimum) -> Finding:
    name, after, before = optimum.objective, optimum.verified, optimum.baseline.verified
    case = contents.cases.get("high")
    trend = partial(_trend, name, in_counts=case is not None and name == "drag")
    details = [f"The problem: {optimum.problem}, with {_reduced(optimum)}."]
    if after and before:
        headline = f"In real runs, {trend(before[name], after[name])}."
        verdict, tone = ("misses a constraint", "poor") if optimum.unmet else ("verified", "good")
        details += [f"It does NOT meet {bound}." for bound in optimum.unmet]
        if case:
            verdict += f" on {case.mesh}" * (not optimum.unmet)
            solver = solvers(contents.analysis.source.table) or "SU2"
            details.append(
                f"{solver} made the runs on {mesh_and_cells(case)}. {contents.caveats}".strip()
            )
            tone = "fair" if contents.caveats and tone == "good" else tone
    else:
        before, after = optimum.baseline.predicted, optimum.predicted
        headline = f"The surrogate predicts that {trend(before[name], after[name])}."
        verdict, tone = ("its run failed", "poor") if optimum.runs else ("predicted only", "fair")
        details.append("No real run has verified this.")
    if (thickness := optimum.design.thickness) is not None:
        details.append(f"Every station keeps at least {percent(thickness)} of its thickness.")
    return Finding(optimum_title(contents), headline, verdict, tone, tuple(details))


def optimum_blocks(contents: Contents) -> Iterator[Block]:
    if (optimum := contents.optimum) is None:
        return
    yield Paragraph(
        f"The problem is to {optimum.problem}. It was solved on surrogates that were fitted to "
        f"the samples, with {_reduced(optimum)}. {_ENDINGS[optimum.ending]}"
    )
    yield _values(optimum)
    yield from _pictures(contents, optimum)
    yield Table(
        "The error is cross-validated, and holds only among the sampled designs.",
        ["surrogate", "error", "spread of the values", "high rows", "low rows"],
        [
            [
                name,
                number(np.nan if fit["error"] is None else fit["error"], 2),
                *(number(fit["spread"], 2), str(fit["high_rows"]), str(fit["low_rows"])),
            ]
            for name, fit in optimum.fits.items()
        ],
    )


def _reduced(optimum: Optimum) -> str:
    if optimum.dimension == len(optimum.x):
        return "every variable free"
    return f"{counted(optimum.dimension, 'reduced variable')} in place of {len(optimum.x)}"


def _trend(name: str, before: float, after: float, *, in_counts: bool) -> str:
    if after == before:
        return f"{name} stays at {number(before, 4)}"
    verb, size = "falls" if after < before else "rises", _difference(before, after).lstrip("+−")
    if in_counts and size.endswith("%"):
        ends = [fixed(COUNTS * value, 1) for value in (before, after)]
        return f"{name} {verb} by {size}, from {ends[0]} to {ends[1]} counts"
    return f"{name} {verb} by {size}, from {number(before, 4)} to {number(after, 4)}"


def _difference(before: float, after: float) -> str:
    """As a share, unless the sign changes or the baseline is too near 0 for one to mean much."""
    if abs(change := after - before) < abs(before):
        return percent(change / abs(before), sign="+")
    return "+" * (change > 0) + number(change)


def _values(optimum: Optimum) -> Table:
    designs = {"baseline": optimum.baseline, "surrogate's optimum": optimum.table_optimum}
    rows = [_row(optimum, label, design, real=False) for label, design in designs.items()]
    if optimum.ending not in ("predicted", "verified"):
        designs[f"best of {len(optimum.runs)} runs"] = optimum.design
    if optimum.runs:
        rows += [_row(optimum, label, design, real=True) for label, design in designs.items()]
    heading = ["values", "design", *optimum.predicted, f"change of {optimum.objective}"]
    heading += ["least thickness"] * (optimum.design.thickness is not None)
    caption = "Each change is against the baseline's value of the same kind."
    return Table(caption if optimum.runs else "", heading, rows, first_number=2)


def _row(optimum: Optimum, label: str, design: Candidate, real: bool) -> list[str]:
    values, reference = (d.verified if real else d.predicted for d in (design, optimum.baseline))
    cells = [number(values[name], _DIGITS) if values else "failed" for name in optimum.predicted]
    change = ""
    if values and reference and label != "baseline":
        change = _difference(reference[optimum.objective], values[optimum.objective])
    thickness = [] if design.thickness is None else [percent(design.thickness)]
    return ["real run" if real else "predicted", label, *cells, change, *thickness]


def _pictures(contents: Contents, optimum: Optimum) -> Iterator[Block]:
    pictures, title, subject = list(_runs(optimum)), "The change of shape", "the optimisation"
    if (body := contents.body) is None:
        alt = "How far the optimisation moved each variable, as a share of its range."
        draw = partial(plot_optimum_change, optimum=optimum)
        pictures.insert(0, Picture("The change of each variable", draw, alt, height=2.8))
    else:
        change = Deformation(body, body.movement(optimum.x))
        words = f"{in_words(change)} It is drawn to scale".lstrip()
        if body.skin.span is None:
            pictures.insert(0, section_picture(change, title, subject, f"{words}."))
        else:
            yield Paragraph(f"{words}, in the mesh's units.", lead=f"{title}.")
            yield wing_pictures(change, subject)
    if pictures:
        yield Gallery(pictures)


def _runs(optimum: Optimum) -> Iterator[Picture]:
    if optimum.ending in ("predicted", "verified"):
        return
    for name in optimum._setting.problem.outputs:
        yield Picture(
            f"{name} in each run",
            partial(plot_optimum_runs, optimum=optimum, output=name),
            f"Real and predicted {name} in the {len(optimum.runs)} runs of the optimisation.",
            "Run 1 is the baseline, and run 2 the surrogate's optimum.",
            height=2.8,
        )
