"""The active subspace of arrays of gradients, and of every output of a source."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from onera_as.analysis.checks.estimate_warnings import estimate_warnings
from onera_as.analysis.checks.fitness import fitness_warnings
from onera_as.analysis.checks.run_records import cost_ratio, run_warnings
from onera_as.analysis.result import Analysis
from onera_as.analysis.sources import (
    BoundsLike,
    GaussianLike,
    Source,
    SourceLike,
    load_source,
    samples_by_output,
)
from onera_as.errors import InputError
from onera_as.inputs import Inputs
from onera_as.progress import Progress
from onera_as.subspace.bootstrap import Bootstrap
from onera_as.subspace.estimators import DISTANCES, active_subspace, require_known_estimator
from onera_as.subspace.gradient_sets import GradientSets
from onera_as.subspace.linear_model import Distribution
from onera_as.subspace.result import ActiveSubspace, Estimator
from onera_as.tables.pairing import Rows, Samples, at_constant, pair, standard_gradients

_ROUND_OFF = 1e-12


def estimate(
    high: ArrayLike,
    low_paired: ArrayLike | None = None,
    low_extra: ArrayLike | None = None,
    *,
    estimator: Estimator | None = None,
    points: ArrayLike | None = None,
    distribution: Distribution = "uniform",
    psd: bool = False,
    bootstrap: int = 0,
    confidence: float = 0.95,
    distances: int = DISTANCES,
    seed: int = 0,
    quiet: bool = False,
) -> ActiveSubspace:
    """The active subspace from gradients, one row a point.

    With `high` alone this is the single-fidelity estimator, "sf". For the multifidelity one, "mf",
    `low_paired` holds the low-fidelity gradients at the points of `high`, in the same order,
    and `low_extra` those at further, independent points.

    "mf-fitted" weights low fidelity by its measured worth. "sf-linear" takes the `points` of
    `high` in standard coordinates (uniform on [-1, 1] or standard normal, by `distribution`), and
    gradients with respect to those. `psd` sets negative eigenvalues to 0.

    With `bootstrap` replicates the result has `intervals`, with subspace distances for the first
    `distances` dimensions, or up to the suggested one if that is larger.
    """
    if (low_paired is None) != (low_extra is None):
        raise InputError("Give both low_paired and low_extra, or neither.")
    given = GradientSets.checked(high, low_paired, low_extra)
    resampling = _resampling(bootstrap, confidence, seed, quiet)
    return active_subspace(
        given,
        estimator,
        points=points,
        distribution=distribution,
        psd=psd,
        resampling=resampling,
        distances=distances,
    )


def _resampling(replicates: int, confidence: float, seed: int, quiet: bool) -> Bootstrap | None:
    return Bootstrap(replicates, confidence, seed, partial(_watched, quiet)) if replicates else None


def _watched(quiet: bool, batches: Sequence[int]) -> Iterator[int]:
    with Progress(quiet or len(batches) == 1).counting("bootstrap", len(batches)) as counter:
        for batch in batches:
            yield batch
            counter.advance()


def analyze(
    source: SourceLike,
    *,
    low: SourceLike | None = None,
    bounds: BoundsLike | None = None,
    gaussian: GaussianLike | None = None,
    outputs: str | Sequence[str] | None = None,
    hold_constant: str | Sequence[str] = (),
    dimension: int | None = None,
    estimator: Estimator | None = None,
    psd: bool = False,
    bootstrap: int = 0,
    confidence: float = 0.95,
    seed: int = 0,
    quiet: bool = False,
) -> Analysis:
    """Active subspaces of a campaign or a sample table: multifidelity where the rows allow it.

    `gaussian` is the mean and the covariance of a table's inputs, in place of `bounds`.
    `dimension` is the number of directions that will be used. The rest is as for `estimate`.
    """
    require_known_estimator(estimator)
    resampling = _resampling(bootstrap, confidence, seed, quiet)
    loaded = load_source(source, low=low, bounds=bounds, gaussian=gaussian)
    table, inputs, variables = loaded.table, loaded.inputs, len(loaded.variable_names)
    if dimension is not None and not 1 <= dimension <= variables:
        raise InputError(f"dimension is {dimension}. Give a number from 1 to {variables}.")
    held = samples_by_output(loaded, hold_constant) if hold_constant else {}
    measured = samples_by_output(loaded, outputs) | held
    samples = {name: rows for name, rows in measured.items() if name not in held}
    if not samples:
        raise InputError(
            f"With {_listed(held)} held constant, no output is left to estimate. Hold only others."
        )
    fit = partial(_subspace, inputs=inputs, estimator=estimator, psd=psd)
    free = {name: fit(rows) for name, rows in measured.items()} if held else {}
    if held:
        samples = {name: _at_constant(loaded, name, list(held)) for name in samples}
    distances = max(DISTANCES, dimension or 0)
    subspaces = {
        name: fit(rows, resampling=resampling, distances=distances)
        for name, rows in samples.items()
    }
    checks = loaded.checks_of(measured)
    warnings = [*run_warnings(table, checks), *loaded.warnings]
    for name, rows in measured.items():
        directions = 1
        if subspace := subspaces.get(name):
            directions = subspace.basis(dimension).shape[1]
            warnings += estimate_warnings(name, samples[name], subspace, dimension)
        # Only whole gradients can be compared with the values.
        warnings += fitness_warnings(loaded, rows, directions)
    unique = tuple(dict.fromkeys(warnings))
    ratio = cost_ratio(table)
    return Analysis(
        loaded, inputs, samples, subspaces, checks, ratio, unique, dimension, tuple(held), free
    )


def _at_constant(source: Source, output: str, held: list[str]) -> Samples:
    samples = pair(at_constant(source.table, output, held, source.inputs), output)
    if not len(samples.high):
        raise InputError(
            f"No high-fidelity run has gradients of both {output} and {_listed(held)}, and holding "
            "an output constant needs them at the same designs."
        )
    whole = Rows(source.table, output).gradients
    if np.abs(samples.high.gradients).max() <= _ROUND_OFF * np.abs(whole[np.isfinite(whole)]).max():
        raise InputError(
            f"{output} cannot change while {_listed(held)} is held constant, since their gradients "
            "span the same directions. Hold fewer outputs constant."
        )
    return samples


def _listed(outputs: Iterable[str]) -> str:
    return " and ".join(outputs)


def _subspace(
    samples: Samples, inputs: Inputs | None, estimator: Estimator | None, **options: Any
) -> ActiveSubspace:
    try:
        sets, points = _sets(samples, inputs, estimator), None
        if estimator == "sf-linear":
            if inputs is None:
                raise InputError("sf-linear needs the inputs' distribution. Give their bounds.")
            points = inputs.to_normalized(samples.high.x)
            options["distribution"] = inputs.distribution
        return active_subspace(sets, estimator, points=points, **options)
    except InputError as error:
        raise InputError(f"{samples.high.output}: {error}") from error


def _sets(samples: Samples, inputs: Inputs | None, estimator: Estimator | None) -> GradientSets:
    used: tuple[Rows, ...] = (samples.high,)
    if estimator in (None, "mf", "mf-fitted") and samples.is_multifidelity:
        used = (samples.high_paired, samples.low_paired, samples.low_extra)
    elif estimator in ("mf", "mf-fitted"):
        raise InputError(
            f"{estimator} needs low-fidelity runs at the high-fidelity designs and at further "
            f"ones; there are {len(samples.low_paired)} and {len(samples.low_extra)}. Use sf."
        )
    return GradientSets.checked(*(standard_gradients(rows, inputs) for rows in used))
