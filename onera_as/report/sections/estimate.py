"""The page's sections on the estimate: the spectra, the summary plots and the variables."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from onera_as.analysis.active_values import active_values, quadratic_fit
from onera_as.analysis.result import Analysis
from onera_as.arrays import Indices
from onera_as.geometry.body import Body
from onera_as.report.blocks import Block, Gallery, Heading, Paragraph, Picture, Table
from onera_as.report.contents import Contents
from onera_as.report.figures.spectrum import plot_energy, plot_spectrum, positive_count
from onera_as.report.figures.summary import plot_summary, plot_summary_2d
from onera_as.report.figures.variables import (
    activity_scores,
    plot_activity,
    ranked,
    variable_labels,
)
from onera_as.report.sections.finding import angle
from onera_as.report.wording import SPACE, listed, number, percent
from onera_as.subspace.result import ActiveSubspace
from onera_as.tables.reading import counted

_FEWEST_ROWS, _MOST_ROWS = 4, 12
_VARIABLES_NAMED = 3


def spectra(contents: Contents) -> Iterator[Block]:
    if not contents.estimates:
        return
    yield Paragraph(
        "The directions are the eigenvectors of H = E[∇f ∇fᵀ]. A direction's eigenvalue is the "
        "mean squared slope of the output along it, and all of them add up to the energy E‖∇f‖². "
        "The leading directions describe the output over the whole range of designs. An optimum "
        "can still lie partly along weak ones, so an optimiser should not leave those out."
    )
    for name, analysis, output in contents.estimates:
        subspace = analysis.subspaces[output]
        kept, values = analysis.dimension_of(output), subspace.eigenvalues
        leading = listed([number(value) for value in values[: min(3, positive_count(subspace))]])
        reached = f"{percent(subspace.cumulative_energy[kept - 1])} with {kept}"
        yield Heading(name)
        yield Gallery(
            [
                Picture(
                    "Eigenvalues",
                    partial(plot_spectrum, result=analysis, output=output),
                    f"The eigenvalues of {name} on a log scale, beginning with {leading}.",
                    _noise(subspace, kept),
                ),
                Picture(
                    "Energy in the leading directions",
                    partial(plot_energy, result=analysis, output=output),
                    f"The energy of {name} against the number of directions: {reached}.",
                    f"The intrinsic dimension δ is {subspace.intrinsic_dimension:.2f}.",
                ),
            ]
        )
        yield _spectrum_table(subspace, kept)


def _noise(subspace: ActiveSubspace, kept: int) -> str:
    if not subspace.is_indefinite:
        return ""
    if not subspace.is_noisy(kept):
        return "The dotted line is the size of the estimate's noise, well below what is kept."
    return (
        "The estimate has negative eigenvalues, which H has not. Directions near or below the "
        "dotted line are noise, and the energy can pass 100 %."
    )


def _spectrum_table(subspace: ActiveSubspace, kept: int) -> Table:
    intervals, rows = subspace.intervals, []
    for k in range(min(max(_FEWEST_ROWS, kept + 1), _MOST_ROWS, positive_count(subspace))):
        row = [str(k + 1), number(subspace.eigenvalues[k]), percent(subspace.cumulative_energy[k])]
        if intervals:
            row.insert(2, " to ".join(map(number, intervals.eigenvalues[k])))
            row.append(f"≤{SPACE}{angle(intervals, k + 1)}°")
        rows.append(row)
    if intervals is None:
        return Table("", ["no.", "eigenvalue", "energy so far"], rows)
    caption = (
        "The angle is that between the directions up to this one and the true ones. Each limit "
        f"holds with about {intervals.confidence * 100:g} % confidence."
    )
    return Table(caption, ["no.", "eigenvalue", "interval", "energy so far", "angle"], rows)


def summaries(analysis: Analysis) -> Iterator[Block]:
    pictures = [p for output in analysis.subspaces for p in _summary_pictures(analysis, output)]
    if pictures:
        yield Paragraph(
            "An active variable is a design's coordinate along one direction. Where the values "
            "fall on one curve, or their colours change smoothly, that many variables describe "
            "the output. The directions come from the gradients alone, so the values test them."
        )
        yield Gallery(pictures)


def _summary_pictures(analysis: Analysis, output: str) -> Iterator[Picture]:
    kinds = ((plot_summary, "one active variable"), (plot_summary_2d, "two active variables"))
    shown = kinds[: positive_count(analysis.subspaces[output])]
    for dimension, (plot, words) in enumerate(shown, start=1):
        if not (by_fidelity := active_values(analysis, output, dimension)):
            return
        caption = ""
        if fit := quadratic_fit(by_fidelity):
            share = percent(fit.explained) if fit.explained > 0 else "none"
            kind = f"{fit.fidelity}-fidelity " if "low" in by_fidelity else ""
            caption = (
                f"A quadratic in {words} predicts {share} of the variance of the "
                f"{len(fit.rows.y)} {kind}values, each left out of the fit in turn."
            )
        count = counted(sum(len(rows.y) for rows in by_fidelity.values()), "value")
        yield Picture(
            f"{output} in {words}",
            partial(plot, analysis=analysis, output=output),
            f"A scatter plot of {count} of {output} against {words}.",
            caption,
        )


def variables(contents: Contents) -> Iterator[Block]:
    analysis = contents.analysis
    labels = variable_labels(analysis)
    if len(labels) == 1 or not analysis.subspaces:
        return
    text = "A variable's activity score is its part of the energy in the kept directions."
    if labels != list(analysis.source.variable_names):
        text += " In brackets are the indices of its control point, each counted from 0."
    if analysis.inputs is None:
        text += " No bounds were given, so the ranking depends on the variables' units."
    yield Paragraph(text)
    pictures = []
    for output in analysis.subspaces:
        scores = activity_scores(analysis, output)
        leading = ranked(scores)[:_VARIABLES_NAMED]
        top = [f"{labels[i]} with {percent(scores[i])}" for i in leading]
        alt = f"The activity scores of the variables for {output}, led by {listed(top)}."
        draw = partial(plot_activity, analysis=analysis, output=output)
        height = 3.1 if len(labels) > 6 else 2.2
        pictures.append(Picture(output, draw, alt, _places(contents, leading), height))
    yield Gallery(pictures)


def _places(contents: Contents, indices: Indices) -> str:
    source, body = contents.analysis.source, contents.body
    if body is None or source.study is None:
        return ""
    facts = source.study.variables()
    places = [f"{source.variable_names[i]} {_place(body, facts.iloc[i])}" for i in indices]
    return f"{listed(places)}."


def _place(body: Body, facts: "pd.Series[Any]") -> str:
    """Where a control point stands, or else where a variable of some kind moves the wall most."""
    position = facts[list("xyz"[: body.skin.points.shape[1]])].to_numpy(float)
    if not (place := body.place_of(position)):
        return "is beside the body"
    edges = {0.0: "the leading edge", 1.0: "the trailing edge"}
    where = edges.get(round(place.chord, 1), f"{percent(place.chord, 0)} chord")
    where += "" if place.span is None else f" at {percent(place.span, 0)} span"
    if "kind" not in facts:
        return f"is {('near', 'above', 'below')[place.side]} {where}"
    side = ("", " on the upper side", " on the lower side")[place.side]
    return f"({facts['kind']}) acts most{side} at {where}"
