"""Campaigns, run trees and tables, gathered into one Source."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from onera_as.campaign.folder import Campaign
from onera_as.campaign.harvest import harvest_campaign
from onera_as.errors import InputError
from onera_as.inputs import Inputs
from onera_as.progress import Progress
from onera_as.study.base import Study
from onera_as.study.file import STUDY_FILE
from onera_as.su2.trees.tree import read_tree
from onera_as.tables import selection
from onera_as.tables.foreign.parts import join_parts
from onera_as.tables.foreign.table_files import (
    TableLike,
    read_folder_of_parts,
    read_samples,
    read_sheet,
)
from onera_as.tables.merging import as_fidelities, merge
from onera_as.tables.reading import Reading, ReadOptions
from onera_as.tables.schema import x_columns

RECORDED_TABLE = "samples.csv"


@dataclass(frozen=True, eq=False)
class Source:
    """A sample table and what else is known of it. Only a campaign has a study, in `folder`.

    `notes` say what was found, and `warnings` what is doubtful or was left out.
    """

    table: pd.DataFrame
    study: Study | None = None
    inputs: Inputs | None = None
    warnings: tuple[str, ...] = ()
    campaign: Campaign | None = None
    notes: tuple[str, ...] = ()
    folder: Path | None = None
    _names: tuple[str, ...] = ()
    _origin: str = "The table"

    @property
    def variable_names(self) -> tuple[str, ...]:
        """The user's name of each x column, or the column's own where there is none."""
        return self._names or tuple(x_columns(self.table))


SourceLike: TypeAlias = str | PathLike[str] | pd.DataFrame | Source
GradientsLike: TypeAlias = TableLike | Mapping[str, TableLike] | Sequence[TableLike]


def read_options(
    variables: Sequence[str], columns: Sequence[str], sheet: str | None, decimal: str | None
) -> ReadOptions:
    """Names may come as one text with commas, as the command line has them."""
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark is '{decimal}'. Give . or , instead.")
    names = (n.split(",") if isinstance(n, str) else n for n in (variables, columns))
    chosen, header = (tuple(name.strip() for name in given if name.strip()) for given in names)
    return ReadOptions(chosen, header, sheet, decimal)


def gather(
    source: SourceLike | np.ndarray | Sequence[SourceLike | np.ndarray],
    options: ReadOptions,
    low: SourceLike | None,
    condition: str | None,
    values: TableLike | None,
    gradients: GradientsLike | None,
) -> Source:
    """All rows of all sources, at every flight condition unless one is picked."""
    given = (
        list(source) if isinstance(source, Sequence) and not isinstance(source, str) else [source]
    )
    if gradients is not None or values is not None:
        sources = [_from_parts(given, values, gradients, options)]
    elif not (sources := [_load(one, options) for one in given]):
        raise InputError("There is no source. Give a campaign, a run tree or a table.")
    reading = selection.labelled_by_flow(merge([as_reading(one) for one in sources]))
    if condition is not None:
        reading = selection.at_condition(reading, str(condition))
    if low is not None:
        cheap = selection.labelled_by_flow(as_reading(_load(low, options)))
        reading = as_fidelities(*selection.at_shared_conditions(reading, cheap))
    return with_reading(sources[0], reading) if len(sources) == 1 else _joined(sources, reading)


def as_reading(source: Source) -> Reading:
    return Reading(source._origin, source.table, source._names, source.notes, source.warnings)


def with_reading(source: Source, to: Reading) -> Source:
    return replace(
        source,
        table=to.table,
        notes=to.notes,
        warnings=to.warnings,
        _names=to.names,
        _origin=to.origin,
    )


def _joined(sources: list[Source], reading: Reading) -> Source:
    """Several campaigns keep their study if they differ only in which designs they drew."""
    studies = [source.study for source in sources if source.study]
    settings = [s.model_dump(exclude={"sampling", "check", "run", "slurm"}) for s in studies]
    differing = [key for one in settings for key in one if one[key] != settings[0].get(key)]
    if differing:
        warning = (
            f"The campaigns differ in {', '.join(dict.fromkeys(differing))}, so their rows may not "
            "be samples of one function. The source column tells them apart."
        )
        reading = replace(reading, warnings=(*reading.warnings, warning))
    alike = len(studies) == len(sources) and not differing
    return with_reading(sources[0] if alike else Source(reading.table), reading)


def _load(source: SourceLike | np.ndarray, options: ReadOptions) -> Source:
    if isinstance(source, Source):
        return source
    path = Path(source) if isinstance(source, str | PathLike) else None
    if path and (path.name == STUDY_FILE or (path.is_dir() and (path / STUDY_FILE).exists())):
        return _campaign(path)
    if path and path.is_dir():
        reading = read_folder_of_parts(path, options) or read_tree(path, Progress())
    else:
        reading = read_samples(source, options)
    return with_reading(Source(reading.table), reading)


def _campaign(path: Path) -> Source:
    campaign = Campaign.open(path)
    study, recorded = campaign.study, campaign.folder / RECORDED_TABLE
    if recorded.is_file() and not campaign.store.has_results:
        reading = read_samples(recorded, ReadOptions())
        return with_reading(
            Source(reading.table, study, study.inputs, folder=campaign.folder), reading
        )
    table, warnings, _check = harvest_campaign(campaign)
    return Source(
        table,
        study,
        study.inputs,
        tuple(warnings),
        campaign,
        folder=campaign.folder,
        _origin=str(path),
    )


def _from_parts(
    inputs: Sequence[SourceLike | np.ndarray],
    values: TableLike | None,
    gradients: GradientsLike | None,
    options: ReadOptions,
) -> Source:
    if len(inputs) != 1 or gradients is None or isinstance(inputs[0], Source):
        raise InputError("Separate tables need one source that holds x, and --gradients.")
    if isinstance(gradients, Mapping):
        named = [(str(name), table) for name, table in gradients.items()]
    elif isinstance(gradients, Sequence) and not isinstance(gradients, str):
        named = [one if isinstance(one, tuple) else ("", one) for one in gradients]
    else:
        named = [("", gradients)]
    valued = None if values is None else read_sheet(values, options)
    sheets = [(name, read_sheet(table, options)) for name, table in named]
    reading = join_parts(read_sheet(inputs[0], options), valued, sheets, options)
    return with_reading(Source(reading.table), reading)
