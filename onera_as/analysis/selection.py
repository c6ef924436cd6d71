"""Which outputs of a source are analysed, and in which coordinates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

from numpy.typing import ArrayLike

from onera_as.analysis.sources import Source
from onera_as.arrays import Array
from onera_as.errors import InputError, suggestion
from onera_as.inputs import Gaussian, Inputs
from onera_as.tables import schema
from onera_as.tables.pairing import Rows, Samples, pair

GaussianLike: TypeAlias = tuple[ArrayLike, ArrayLike]


def samples_by_output(source: Source, outputs: str | Sequence[str] | None) -> dict[str, Samples]:
    known = schema.outputs_with_gradients(source.table)
    if not known:
        raise InputError("The samples have no gradients. Add columns such as d_drag_01, d_drag_02.")
    asked = [outputs] if isinstance(outputs, str) else outputs or known
    by_lower_case = {name.lower(): name for name in known}
    samples = {}
    for name in asked:
        if (output := by_lower_case.get(name.lower())) is None:
            raise InputError(
                f"There is no gradient of '{name}'.{suggestion(name, known)} "
                f"Choose from {', '.join(known)}."
            )
        samples[output] = pair(source.table, output)
        if not len(samples[output].high):
            others = " Pick the other outputs with --output." if len(asked) > 1 else ""
            raise InputError(
                f"There is no usable high-fidelity gradient of {output} ({samples[output].dropped} "
                f"runs were dropped). For a campaign, `onera-as status` says why.{others}"
            )
    return samples


def with_gaussian(source: Source, gaussian: GaussianLike | None, has_bounds: bool) -> Source:
    if gaussian is None:
        return source
    if has_bounds:
        raise InputError("Give bounds for uniform inputs or gaussian for normal ones, not both.")
    return replace(source, inputs=Gaussian.of(*gaussian, len(schema.x_columns(source.table))))


def standard_gradients(rows: Rows, inputs: Inputs | None) -> Array:
    return inputs.normalized_gradients(rows.gradients) if inputs else rows.gradients
