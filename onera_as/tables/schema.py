"""The names of a sample table's columns."""

import re
import unicodedata

import pandas as pd

from onera_as.verdicts import Verdict

TABLE_VERSION = 1
VERSION_COLUMN = "table_version"
# One cell of this column holds the user's names of the variables, as a JSON list.
NAMES_COLUMN = "variable_names"
# One cell of this one holds the SU2 options that define a run tree's variables, as a JSON object.
DV_OPTIONS_COLUMN = "dv_options"
# The verdicts as the plain text that the status column holds.
UNCHECKED = Verdict.UNCHECKED.value
USABLE_STATUSES = tuple(verdict.value for verdict in Verdict if verdict.usable)
FAILED_STATUSES = tuple(verdict.value for verdict in Verdict if not verdict.usable)
# Text even where it looks like a number: version 7.10 is not version 7.1.
TEXT_COLUMNS = ("design", "condition", "cause", "solver_version", "source", "source_design")
# Per output, as in drag_check_error. The verdict itself, passed or failed, is in drag_check.
CHECK_FIGURES = ("error", "cosine", "size_error", "tolerance")
_UNIT = re.compile(r"(\s+\((?!\d+\))[^()]*\)|\s*\[(?!\d+\])[^\[\]]*\])\s*$")


def numbered(prefix: str, count: int) -> list[str]:
    width = max(2, len(str(count)))
    return [f"{prefix}_{number:0{width}d}" for number in range(1, count + 1)]


def x_columns(table: pd.DataFrame) -> list[str]:
    return _numbered_columns(table, "x")


def gradient_columns(table: pd.DataFrame, output: str) -> list[str]:
    return _numbered_columns(table, f"d_{output}")


def outputs_with_gradients(table: pd.DataFrame) -> list[str]:
    matches = (re.fullmatch(r"d_(.+)_\d+", str(column)) for column in table.columns)
    return list(dict.fromkeys(match[1] for match in matches if match))


def plain_name(name: object) -> str:
    """A name without its letter case and punctuation: 'd(CD)/dSpan' is d_cd_dspan."""
    text = unicodedata.normalize("NFKC", str(name)).casefold().replace("∂", "d")
    return re.sub(r"[\W_]+", "_", text).strip("_")


def column_key(name: str) -> str:
    """The name by which a column is recognised: plain, and without a unit in brackets."""
    return plain_name(_UNIT.sub("", name)) or plain_name(name)


def _numbered_columns(table: pd.DataFrame, prefix: str) -> list[str]:
    pattern = re.compile(rf"{re.escape(prefix)}_\d+")
    found = [str(column) for column in table.columns if pattern.fullmatch(str(column))]
    return sorted(found, key=lambda column: int(column.rpartition("_")[2]))
