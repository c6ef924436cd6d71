"""Our own sample table on disk."""

import io
from pathlib import Path

import pandas as pd

from onera_as.files import read_text, require_known_version, write_text
from onera_as.tables.schema import TABLE_VERSION, VERSION_COLUMN


def write_table(table: pd.DataFrame, path: Path) -> None:
    versioned = table.assign(**{VERSION_COLUMN: TABLE_VERSION})
    write_text(path, versioned.to_csv(index=False, lineterminator="\n"))


def read_table(path: Path) -> pd.DataFrame:
    table = pd.read_csv(io.StringIO(read_text(path)), float_precision="round_trip")
    require_known_version(path, int(table.pop(VERSION_COLUMN).max()), TABLE_VERSION)
    return table
