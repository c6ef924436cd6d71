"""Whether samples are fit to estimate a subspace from."""

import math
from collections.abc import Iterator

import numpy as np

from onera_as.analysis.checks.gradient_agreement import agreement_warning
from onera_as.analysis.checks.spread import spread_warnings
from onera_as.analysis.sources import Source
from onera_as.inputs import Box
from onera_as.tables.pairing import Rows, Samples, equal_rows
from onera_as.tables.reading import some_of

_DOMINANT_SHARE = 0.2
_DOMINANT_OVER_MEAN = 25
_ROWS_TO_SEE_A_DOMINANT_ONE = 4
_FIDELITY_SIZE_RATIO = 5


def fitness_warnings(source: Source, samples: Samples, dimension: int) -> Iterator[str]:
    """`dimension` is the number of directions that the user asked for, or is offered."""
    output, high = samples.high.output, samples.high
    half_widths = source.inputs.half_widths if isinstance(source.inputs, Box) else None
    if warning := agreement_warning(high.x, high.values, high.gradients, half_widths):
        yield f"{output}: {warning}"
    sets = {"high": high}
    if samples.is_multifidelity:
        sets["low"] = samples.low_extra
        yield from _fidelity_warnings(samples)
    for fidelity, rows in sets.items():
        kind = f"{fidelity}-fidelity " if len(sets) > 1 else ""
        yield from _repeat_warnings(rows, kind)
        yield from _dominance_warnings(source, rows, kind)
        # A campaign's own designs are random by construction.
        if source.study is None or "source" in rows.table:
            yield from spread_warnings(rows.x, source.inputs, kind)
    used = (samples.high_paired, samples.low_extra) if samples.is_multifidelity else (high,)
    count, variables = sum(map(len, used)), high.x.shape[1]
    if count < (needed := math.ceil(2 * dimension * max(1.0, math.log(variables)))):
        yield (
            f"{output}: {count} rows are too few for dimension {dimension} among {variables} "
            f"variables. The rule of thumb 2·r·ln d asks for {needed}."
        )


def _fidelity_warnings(samples: Samples) -> Iterator[str]:
    """Low fidelity need not agree with its own values, but must resemble high fidelity."""
    high, low = samples.high_paired.gradients, samples.low_paired.gradients
    sizes = np.linalg.norm(high), np.linalg.norm(low)
    if not all(sizes):
        return
    cosine, ratio = np.vdot(high, low) / sizes[0] / sizes[1], sizes[1] / sizes[0]
    if cosine < -0.5 or not 1 / _FIDELITY_SIZE_RATIO < ratio < _FIDELITY_SIZE_RATIO:
        yield (
            f"{samples.high.output}: at the same designs, low-fidelity gradients are {ratio:.3g} "
            f"times the high-fidelity ones, with cosine {cosine:.2f}. Check their sign and units."
        )


def _repeat_warnings(rows: Rows, kind: str) -> Iterator[str]:
    if (repeats := rows.table["design"].iloc[_later_copies(rows)]).size:
        yield (
            f"{len(repeats)} of {len(rows)} {kind}rows repeat the x of an earlier one (design "
            f"{some_of(dict.fromkeys(repeats))}), so those designs count more than once."
        )


def _later_copies(rows: Rows) -> np.ndarray:
    firsts = np.unique(equal_rows(rows.x), return_index=True)[1]
    return np.setdiff1d(np.arange(len(rows)), firsts)


def _dominance_warnings(source: Source, rows: Rows, kind: str) -> Iterator[str]:
    if len(rows) < _ROWS_TO_SEE_A_DOMINANT_ONE:
        return
    gradients = rows.gradients
    standard = source.inputs.normalized_gradients(gradients) if source.inputs else gradients
    energies = np.einsum("ij,ij->i", standard, standard)
    top = int(energies.argmax())
    others = np.delete(energies, top).mean()
    if energies[top] > max(_DOMINANT_SHARE * energies.sum(), _DOMINANT_OVER_MEAN * others):
        yield (
            f"{rows.output}: one row dominates the estimate. Design "
            f"{rows.table['design'].iloc[top]} carries {energies[top] / energies.sum():.0%} of "
            f"E‖∇f‖² among {len(rows)} {kind}rows. Check that run."
        )
