"""The estimate for every output of a source."""

from onera_as.analysis.estimate_warnings import estimate_warnings
from onera_as.analysis.fitness import fitness_warnings
from onera_as.analysis.result import Analysis
from onera_as.analysis.run_records import cost_ratio, gradient_check, run_warnings
from onera_as.analysis.sources import BoundsLike, SourceLike, load_source
from onera_as.errors import InputError
from onera_as.inputs import Inputs
from onera_as.subspace.estimators import estimate
from onera_as.subspace.result import ActiveSubspace
from onera_as.tables import schema
from onera_as.tables.pairing import Samples, pair


def analyze(
    source: SourceLike, *, low: SourceLike | None = None, bounds: BoundsLike | None = None
) -> Analysis:
    """Active subspaces of a campaign or a sample table: multifidelity where the rows allow it."""
    loaded = load_source(source, low=low, bounds=bounds)
    table, inputs = loaded.table, loaded.inputs
    samples = {output: pair(table, output) for output in schema.outputs_with_gradients(table)}
    subspaces = {output: _subspace(output, rows, inputs) for output, rows in samples.items()}
    checks = {output: check for output in samples if (check := gradient_check(table, output))}
    warnings = [*run_warnings(table, checks), *loaded.warnings]
    for output, subspace in subspaces.items():
        warnings += estimate_warnings(output, samples[output], subspace)
        warnings += fitness_warnings(loaded, samples[output], subspace.suggested_dimension)
    return Analysis(
        loaded,
        inputs,
        samples,
        subspaces,
        checks,
        cost_ratio(table),
        tuple(dict.fromkeys(warnings)),
    )


def _subspace(output: str, samples: Samples, inputs: Inputs | None) -> ActiveSubspace:
    if not len(samples.high):
        raise InputError(
            f"There is no usable high-fidelity gradient of {output} ({samples.dropped} runs were "
            "dropped). For a campaign, `onera-as status` says why."
        )
    paired = (samples.high_paired, samples.low_paired, samples.low_extra)
    gradients = [
        rows.gradients for rows in (paired if samples.is_multifidelity else [samples.high])
    ]
    return estimate(*(inputs.normalized_gradients(rows) if inputs else rows for rows in gradients))
