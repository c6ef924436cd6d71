"""Where samples come from."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd
from numpy.typing import ArrayLike

from onera_as.campaign.folder import Campaign
from onera_as.campaign.harvest import harvest_campaign
from onera_as.campaign.study import Study
from onera_as.campaign.study_file import STUDY_FILE
from onera_as.inputs import Box, Inputs
from onera_as.tables.csv_file import read_table
from onera_as.tables.schema import x_columns

RECORDED_TABLE = "samples.csv"


@dataclass(frozen=True, eq=False)
class Source:
    """A sample table and what else is known of it. Only a campaign has a study."""

    table: pd.DataFrame
    study: Study | None = None
    inputs: Inputs | None = None
    warnings: tuple[str, ...] = ()
    campaign: Campaign | None = None


SourceLike: TypeAlias = str | PathLike[str] | pd.DataFrame | Source
BoundsLike: TypeAlias = tuple[ArrayLike, ArrayLike]


def load_source(
    source: SourceLike, *, low: SourceLike | None = None, bounds: BoundsLike | None = None
) -> Source:
    loaded = _load(source)
    if low is not None:
        both = [loaded.table, _load(low).table.assign(fidelity="low")]
        loaded = replace(loaded, table=pd.concat(both, ignore_index=True))
    if bounds is not None:
        loaded = replace(loaded, inputs=Box.of(*bounds, len(x_columns(loaded.table))))
    return loaded


def _load(source: SourceLike) -> Source:
    if isinstance(source, Source):
        return source
    if isinstance(source, pd.DataFrame):
        return Source(source)
    path = Path(source)
    if path.name != STUDY_FILE and path.is_file():
        return Source(read_table(path))
    campaign = Campaign.open(path)
    study, recorded = campaign.study, campaign.folder / RECORDED_TABLE
    if recorded.is_file() and not campaign.store.has_results:
        return Source(read_table(recorded), study, study.inputs)
    table, warnings = harvest_campaign(campaign)
    return Source(table, study, study.inputs, tuple(warnings), campaign)


def harvest(source: str | PathLike[str]) -> pd.DataFrame:
    """The sample table of a campaign."""
    return load_source(source).table
