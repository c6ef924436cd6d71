"""Sorting one output's rows into the sets that the estimators take."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from onera_as.arrays import Array
from onera_as.tables import schema


@dataclass(frozen=True, eq=False)
class Rows:
    """Some usable rows of the table, with one output's numbers in physical units."""

    table: pd.DataFrame
    output: str

    def __len__(self) -> int:
        return len(self.table)

    @property
    def x(self) -> Array:
        return self.table[schema.x_columns(self.table)].to_numpy(dtype=float)

    @property
    def gradients(self) -> Array:
        return self.table[schema.gradient_columns(self.table, self.output)].to_numpy(dtype=float)

    @property
    def values(self) -> Array:
        """NaN where the table has no value."""
        return self.table.reindex(columns=[self.output])[self.output].to_numpy(dtype=float)


@dataclass(frozen=True, eq=False)
class Samples:
    """`high_paired` and `low_paired` hold the same designs in the same order."""

    high: Rows
    high_paired: Rows
    low_paired: Rows
    low_extra: Rows
    dropped: int

    @property
    def is_multifidelity(self) -> bool:
        return len(self.low_paired) > 0 and len(self.low_extra) > 0


def pair(table: pd.DataFrame, output: str) -> Samples:
    """Rows pair by design. `dropped` counts the rows that have no usable gradient."""
    finite = np.asarray(np.isfinite(Rows(table, output).gradients).all(axis=1))
    usable = table["status"].isin(schema.USABLE_STATUSES) & finite
    is_high = table["fidelity"] == "high"
    high, low = table[usable & is_high], table[usable & ~is_high]
    high_paired = high[high["design"].isin(low["design"])]
    # Of a design that was run twice at low fidelity, the first run is the twin.
    twins = low.drop_duplicates("design")
    low_paired = twins.iloc[pd.Index(twins["design"]).get_indexer(pd.Index(high_paired["design"]))]
    # The twin of a failed run is no independent draw: it was picked by that failure.
    low_extra = low[~low["design"].isin(table.loc[is_high, "design"])]
    sets = (Rows(rows, output) for rows in (high, high_paired, low_paired, low_extra))
    return Samples(next(sets), next(sets), next(sets), next(sets), int((~usable).sum()))
