"""The page's section that shows each leading direction."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from onera_as.analysis.result import Analysis
from onera_as.report.blocks import Block, Gallery, Heading, Paragraph, Picture
from onera_as.report.body import Body, drawable_body
from onera_as.report.figures.planform import DRAWN_SHARE, plot_planform, plot_sections
from onera_as.report.figures.spectrum import positive_count
from onera_as.report.figures.variables import plot_weights, ranked
from onera_as.report.wording import listed, number, percent
from onera_as.tables.pairing import standard_gradients

_FEWEST_SHOWN, _MOST_SHOWN = 2, 6
_VARIABLES_NAMED = 3


def directions(analysis: Analysis) -> Iterator[Block]:
    if len(analysis.source.variable_names) == 1:
        return
    body, obstacle = drawable_body(analysis.source)
    text = "Each direction is a combination of the variables, with these weights."
    if body:
        text = (
            "Each direction is a change of shape, and has no size of its own. On the sections, its "
            f"largest movement is drawn as {percent(DRAWN_SHARE, 0)} of the local chord."
        )
    text += " Its sign is arbitrary."
    if body and body.span is not None:
        text += " The planforms have the leading edge at the top."
    yield Paragraph(f"{text} {obstacle}".strip())
    for output, subspace in analysis.subspaces.items():
        kept = analysis.dimension_of(output)
        count = min(max(kept, _FEWEST_SHOWN), _MOST_SHOWN, positive_count(subspace))
        yield Heading(output)
        if count < kept:
            yield Paragraph(f"These are the first {count} of the {kept} directions that are kept.")
        yield Gallery([p for k in range(count) for p in _pictures(analysis, body, output, k + 1)])


def shape_pictures(
    analysis: Analysis, body: Body, title: str, caption: str, subject: str, **change: Any
) -> Iterator[Picture]:
    """`change` says what to draw, as `plot_planform` takes it."""
    sections = partial(plot_sections, analysis=analysis, **change)
    if body.span is None:
        alt = f"The section, undeformed and as changed by {subject}."
        yield Picture(title, sections, alt, caption, height=1.5)
        return
    alt = f"The upper and the lower surface, coloured by how far {subject} moves them."
    planform = partial(plot_planform, analysis=analysis, **change)
    yield Picture(title, planform, alt, caption, height=2.8)
    places = listed([percent(share, 0) for share in body.sections])
    alt = f"Sections at {places} of the span, undeformed and as changed by {subject}."
    if body.sections:
        yield Picture("The same on sections", sections, alt, height=2.8)


def _pictures(
    analysis: Analysis, body: Body | None, output: str, direction: int
) -> Iterator[Picture]:
    subspace, subject = analysis.subspaces[output], f"direction {direction} of {output}"
    share = percent(subspace.eigenvalues[direction - 1] / subspace.trace)
    spare = "" if direction <= analysis.dimension_of(output) else ", not kept"
    title = f"Direction {direction}: {share} of the energy{spare}"
    caption = _trend(analysis, output, direction)
    if body:
        yield from shape_pictures(
            analysis, body, title, caption, subject, output=output, direction=direction
        )
        return
    weights, names = subspace.eigenvectors[:, direction - 1], analysis.source.variable_names
    top = [f"{names[i]} ({number(weights[i], 2)})" for i in ranked(np.abs(weights))]
    alt = f"The weights in {subject}. The largest are {listed(top[:_VARIABLES_NAMED])}."
    draw = partial(plot_weights, analysis=analysis, output=output, direction=direction)
    yield Picture(title, draw, alt, caption, height=2.6)


def _trend(analysis: Analysis, output: str, direction: int) -> str:
    gradients = standard_gradients(analysis.samples[output].high, analysis.inputs)
    slopes = gradients @ analysis.subspaces[output].eigenvectors[:, direction - 1]
    rises, falls = int((slopes > 0).sum()), int((slopes < 0).sum())
    kind = "high-fidelity " if len(analysis.samples[output].low_paired) else ""
    if len(slopes) in (rises, falls):
        return f"Along it, {output} {'rises' if rises else 'falls'} at every {kind}design."
    return f"Along it, {output} rises at {rises} and falls at {falls} of the {kind}designs."
