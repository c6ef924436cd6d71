"""Our own sample table on disk."""

import json
import re
from pathlib import Path
from typing import Any

import pandas as pd

from onera_as.files import write_text
from onera_as.tables.reading import Reading
from onera_as.tables.schema import DV_OPTIONS_COLUMN, NAMES_COLUMN, TABLE_VERSION, VERSION_COLUMN

# A spreadsheet runs a cell that starts like this as a formula, or we take its row for a comment.
_FORMULA = re.compile(r"'*([=+\-@\t\r#%!]|//)")


def with_variables(reading: Reading) -> pd.DataFrame:
    """The table with what is known of its variables in its first row."""
    table, known = (
        reading.table,
        {NAMES_COLUMN: reading.names, DV_OPTIONS_COLUMN: reading.dv_options},
    )
    cells = {
        column: [json.dumps(content, ensure_ascii=False), *[None] * (len(table) - 1)]
        for column, content in known.items()
        if content
    }
    return pd.concat([table, pd.DataFrame(cells, index=table.index)], axis=1) if cells else table


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Every number is written with the digits that give it back exactly."""
    safe = table.copy()
    for column, dtype in table.dtypes.items():
        if dtype.kind not in "fiub":
            safe[column] = table[column].map(defused)
    safe[VERSION_COLUMN] = TABLE_VERSION
    write_text(path, safe.rename(columns=defused).to_csv(index=False, lineterminator="\n"))


def defused(text: Any) -> Any:
    """Text that a spreadsheet would run, behind an apostrophe. `restored` takes that off."""
    return f"'{text}" if isinstance(text, str) and _FORMULA.match(text) else text


def restored(text: Any) -> Any:
    return text[1:] if isinstance(text, str) and text[:1] == "'" and _FORMULA.match(text) else text
