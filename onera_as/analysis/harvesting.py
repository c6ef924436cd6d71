"""Storing a gathered table, never at the cost of a source, and saying what it holds."""

from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from onera_as.analysis.gathering import (
    Source,
    as_reading,
)
from onera_as.errors import InputError
from onera_as.progress import Progress
from onera_as.study.file import STUDY_FILE
from onera_as.tables import schema
from onera_as.tables.csv_file import with_names, write_table
from onera_as.tables.pairing import pair
from onera_as.tables.selection import conditions


def stored_table(source: Source, output: Path | None) -> pd.DataFrame:
    for warning in source.warnings:
        Progress().warn(warning)
    table = with_names(source.table, as_reading(source).names)
    if output is not None:
        write_table(table, output)
    return table


def require_free_place(output: Path, sources: Any) -> None:
    """Refuse to write over a source, into a run tree, or over a file that is not our table."""
    if output.is_dir() or output.suffix.lower() in (".xlsx", ".npy", ".npz"):
        raise InputError(
            f"{output} cannot take the table, which is CSV. Give a name like runs.csv."
        )
    places = {output.resolve(), output.parent.resolve() / output.name}
    for source in _paths(sources):
        guarded = (source.parent if source.name == STUDY_FILE else source).resolve()
        if any(place.is_relative_to(guarded) for place in places):
            raise InputError(
                f"{output} would be written into the source {source}, which is never changed. "
                "Give a place outside it."
            )
    if output.is_file() and output.stat().st_size and not _is_sample_table(output):
        raise InputError(
            f"{output} exists and is no sample table. Remove it, or give another name."
        )


def _is_sample_table(path: Path) -> bool:
    with path.open("rb") as stream:
        return schema.VERSION_COLUMN.encode() in stream.readline(2**24)


def _paths(given: Any) -> Iterator[Path]:
    if isinstance(given, str | PathLike):
        yield Path(given)
    elif isinstance(given, Source):
        yield from _paths([given._origin, given.folder])
    elif isinstance(given, Mapping | list | tuple):
        for one in given.values() if isinstance(given, Mapping) else given:
            yield from _paths(one)


def summary(source: Source) -> dict[str, Any]:
    """What `harvest --json` prints."""
    table = source.table
    outputs = schema.outputs_with_gradients(table)
    return {
        "rows": len(table),
        "designs": int(table["design"].nunique()),
        "variables": list(source.variable_names),
        "fidelities": {str(k): int(n) for k, n in table["fidelity"].value_counts().items()},
        "statuses": {str(k): int(n) for k, n in table["status"].value_counts().items()},
        "conditions": conditions(table),
        "gradients": {output: len(table) - pair(table, output).dropped for output in outputs},
        "notes": [note.strip() for note in source.notes],
        "warnings": list(source.warnings),
    }
