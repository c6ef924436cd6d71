"""The page's sections on how far the gradients can be trusted: fidelities, and the check."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from onera_as.analysis.result import Analysis
from onera_as.report.blocks import Block, Gallery, Paragraph, Picture, Table
from onera_as.report.figures.fidelities import (
    paired_gradients,
    paired_values,
    plot_fidelity_gradients,
    plot_fidelity_values,
)
from onera_as.report.figures.runs import plot_gradient_check
from onera_as.report.wording import number, percent, small_percent
from onera_as.tables.reading import counted


def fidelities(analysis: Analysis) -> Iterator[Block]:
    outputs = [name for name, samples in analysis.samples.items() if len(samples.low_paired)]
    if not outputs:
        return
    yield Paragraph(
        "These are the designs that were run at both fidelities. The closer low fidelity comes "
        "to high, the more its cheap runs are worth to the estimate."
    )
    yield Table(
        "The error is ‖∇f − ∇g‖ / ‖∇f‖, of the low-fidelity gradient ∇g. θ² is the largest "
        "‖∇f − ∇g‖² over the energy. The offset is the mean of low minus high values.",
        ["output", "pairs", "median error", "largest error", "θ²", "offset"],
        [_agreement(analysis, output) for output in outputs],
    )
    yield Gallery([picture for output in outputs for picture in _comparisons(analysis, output)])


def _agreement(analysis: Analysis, output: str) -> list[str]:
    high, low = paired_gradients(analysis, output)
    sizes, misses = np.linalg.norm(high, axis=1), np.linalg.norm(high - low, axis=1)
    errors = misses[sizes > 0] / sizes[sizes > 0] if sizes.any() else np.array([np.nan])
    high_values, low_values = paired_values(analysis, output)
    return [
        output,
        str(len(high)),
        small_percent(float(np.median(errors))),
        small_percent(errors.max()),
        number(misses.max() ** 2 / analysis.subspaces[output].trace, 2),
        number(float(np.mean(low_values - high_values)) if high_values.size else np.nan, 2),
    ]


def _comparisons(analysis: Analysis, output: str) -> Iterator[Picture]:
    if count := len(paired_values(analysis, output)[0]):
        yield Picture(
            f"Values of {output}",
            partial(plot_fidelity_values, analysis=analysis, output=output),
            f"Low-fidelity against high-fidelity {output} at {counted(count, 'design')}.",
        )
    yield Picture(
        f"Gradients of {output}",
        partial(plot_fidelity_gradients, analysis=analysis, output=output),
        f"Low-fidelity against high-fidelity derivatives of {output}.",
        "One dot for each variable at each design.",
    )


def gradient_check(analysis: Analysis) -> Iterator[Block]:
    if not analysis.checks:
        return
    text = (
        "A solver can end normally with a wrong gradient, so the gradient was compared with "
        "central differences of the values"
    )
    if check := analysis.source.gradient_check:
        place = "the centre" if check.design is None else f"design {check.design}"
        text += f", along {counted(len(check.directions), 'direction')} at {place}"
        if check.unconverged_runs:
            text += f". {check.unconverged_runs} of the check's runs did not converge"
    yield Paragraph(f"{text}.")
    yield Table(
        "The cosine tells the error in direction alone, where 1 is perfect.",
        ["output", "verdict", "largest error", "tolerance", "cosine", "error in size"],
        [
            [
                output,
                "passed" if figures["passed"] else "FAILED",
                small_percent(figures["error"]),
                small_percent(figures["tolerance"]),
                f"{figures['cosine']:.6f}",
                percent(figures["size_error"], 2, "+"),
            ]
            for output, figures in analysis.checks.items()
        ],
        first_number=2,
    )
    pictures = [
        Picture(
            output,
            partial(plot_gradient_check, analysis=analysis, output=output),
            f"Derivatives of {output} by the adjoint and by central differences, which differ by "
            f"up to {small_percent(check.outputs[output].error)}.",
            height=2.4,
        )
        for output in analysis.checks
        if check and output in check.outputs
    ]
    if pictures:
        yield Gallery(pictures)
