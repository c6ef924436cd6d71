"""Where samples come from."""

from collections.abc import Sequence, Sized
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from onera_as.analysis.gathering import (
    RECORDED_TABLE,
    GradientsLike,
    Source,
    SourceLike,
    as_reading,
    gather,
    read_options,
    with_reading,
)
from onera_as.analysis.harvesting import require_free_place, stored_table
from onera_as.errors import InputError
from onera_as.inputs import Box
from onera_as.tables import selection
from onera_as.tables.foreign.bounds_file import read_bounds
from onera_as.tables.foreign.table_files import TableLike

__all__ = ["RECORDED_TABLE", "BoundsLike", "Source", "SourceLike", "harvest", "load_source"]

BoundsLike: TypeAlias = tuple[ArrayLike, ArrayLike] | str | PathLike[str] | pd.DataFrame


def load_source(
    source: SourceLike | np.ndarray | Sequence[SourceLike],
    *,
    low: SourceLike | None = None,
    bounds: BoundsLike | None = None,
    condition: str | None = None,
    variables: Sequence[str] = (),
    columns: Sequence[str] = (),
    values: TableLike | None = None,
    gradients: GradientsLike | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Source:
    """Read campaigns, SU2 run trees or tables, ready for `analyze` and the other calls.

    `low` gives the low-fidelity rows, which pair by equal x. `bounds` is (lower, upper), or a
    table of them. `condition` picks one flight condition. `variables` names the columns of x, and
    `columns` gives every column a name. With `gradients` (by output, or in order) and `values`,
    `source` holds x alone. `sheet` picks a worksheet; `decimal` is '.' or ','.
    """
    options = read_options(variables, columns, sheet, decimal)
    loaded = gather(source, options, low, condition, values, gradients)
    reading = as_reading(loaded)
    selection.require_one_condition(reading)
    loaded = with_reading(loaded, selection.with_usable_outputs(reading))
    if bounds is None:
        return loaded
    if isinstance(bounds, str | PathLike | pd.DataFrame):
        bounds = read_bounds(bounds, loaded.variable_names, decimal)
    if not isinstance(bounds, Sized) or len(bounds) != 2:
        raise InputError("The bounds are no pair. Give them as (lower, upper), or as a table.")
    return replace(loaded, inputs=Box.of(bounds[0], bounds[1], len(loaded.variable_names)))


def harvest(
    *sources: SourceLike | np.ndarray,
    output: str | PathLike[str] | None = None,
    low: SourceLike | None = None,
    condition: str | None = None,
    variables: Sequence[str] = (),
    columns: Sequence[str] = (),
    values: TableLike | None = None,
    gradients: GradientsLike | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """The sample table of campaigns, SU2 run trees or tables, also written to `output` if given.

    The other arguments are those of `load_source`. Warnings go to standard error.
    """
    options = read_options(variables, columns, sheet, decimal)
    if output is not None:
        require_free_place(Path(output), [sources, low, values, gradients])
    source = gather(sources, options, low, condition, values, gradients)
    return stored_table(source, None if output is None else Path(output))
