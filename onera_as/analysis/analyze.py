"""The estimate for every output of a source."""

from collections.abc import Sequence
from typing import Any

from onera_as.analysis.checks.estimate_warnings import estimate_warnings
from onera_as.analysis.checks.fitness import fitness_warnings
from onera_as.analysis.checks.run_records import cost_ratio, gradient_check, run_warnings
from onera_as.analysis.result import Analysis
from onera_as.analysis.selection import (
    GaussianLike,
    samples_by_output,
    standard_gradients,
    with_gaussian,
)
from onera_as.analysis.sources import BoundsLike, SourceLike, load_source
from onera_as.errors import InputError
from onera_as.inputs import Inputs
from onera_as.subspace.estimators import DISTANCES, estimate, require_known_estimator
from onera_as.subspace.result import Estimator
from onera_as.tables.pairing import Samples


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
    loaded = with_gaussian(
        load_source(source, low=low, bounds=bounds), gaussian, bounds is not None
    )
    table, inputs = loaded.table, loaded.inputs
    samples = samples_by_output(loaded, outputs)
    checks = {output: check for output in samples if (check := gradient_check(table, output))}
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
