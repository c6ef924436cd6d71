"""The active subspace of arrays of gradients, and of every output of a source."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from onera_as.analysis.checks.estimate_warnings import estimate_warnings
from onera_as.analysis.checks.fitness import fitness_warnings
from onera_as.analysis.checks.run_records import cost_ratio, run_warnings
from onera_as.analysis.result import Analysis
from onera_as.analysis.sources import (
    BoundsLike,
    GaussianLike,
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
from onera_as.tables.pairing import Samples, standard_gradients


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
    resampling = (
        Bootstrap(bootstrap, confidence, seed, partial(_watched, quiet)) if bootstrap else None
    )
    return active_subspace(
        given,
        estimator,
        points=points,
        distribution=distribution,
        psd=psd,
        resampling=resampling,
        distances=distances,
    )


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
    loaded = load_source(source, low=low, bounds=bounds, gaussian=gaussian)
    table, inputs = loaded.table, loaded.inputs
    samples = samples_by_output(loaded, outputs)
    checks = loaded.checks_of(samples)
    warnings = [*run_warnings(table, checks), *loaded.warnings]
    subspaces = {}
    for output, rows in samples.items():
        try:
            subspace = subspaces[output] = estimate(
                **_arrays(rows, inputs, estimator),
                estimator=estimator,
                psd=psd,
                bootstrap=bootstrap,
                confidence=confidence,
                distances=max(DISTANCES, dimension or 0),
                seed=seed,
                quiet=quiet,
            )
        except InputError as error:
            raise InputError(f"{output}: {error}") from error
        directions = subspace.basis(dimension).shape[1]
        warnings += estimate_warnings(output, rows, subspace, dimension)
        warnings += fitness_warnings(loaded, rows, directions)
    unique = tuple(dict.fromkeys(warnings))
    return Analysis(
        loaded, inputs, samples, subspaces, checks, cost_ratio(table), unique, dimension
    )


def _arrays(samples: Samples, inputs: Inputs | None, estimator: Estimator | None) -> dict[str, Any]:
    """The arguments of `estimate` that hold the samples."""
    if estimator in (None, "mf", "mf-fitted") and samples.is_multifidelity:
        return {
            "high": standard_gradients(samples.high_paired, inputs),
            "low_paired": standard_gradients(samples.low_paired, inputs),
            "low_extra": standard_gradients(samples.low_extra, inputs),
        }
    if estimator in ("mf", "mf-fitted"):
        raise InputError(
            f"{estimator} needs low-fidelity runs at the high-fidelity designs and at further "
            f"ones; there are {len(samples.low_paired)} and {len(samples.low_extra)}. Use sf."
        )
    arrays: dict[str, Any] = {"high": standard_gradients(samples.high, inputs)}
    if estimator == "sf-linear":
        if inputs is None:
            raise InputError("sf-linear needs the inputs' distribution. Give their bounds.")
        arrays |= {
            "points": inputs.to_normalized(samples.high.x),
            "distribution": inputs.distribution,
        }
    return arrays
