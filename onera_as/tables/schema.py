"""The names of a sample table's columns."""

import re

import pandas as pd

TABLE_VERSION = 1
VERSION_COLUMN = "table_version"
USABLE_STATUSES = ("converged", "capped", "stalled")
# Per output, as in drag_check_error. The verdict itself, passed or failed, is in drag_check.
CHECK_FIGURES = ("error", "cosine", "size_error", "tolerance")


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


def _numbered_columns(table: pd.DataFrame, prefix: str) -> list[str]:
    pattern = re.compile(rf"{re.escape(prefix)}_\d+")
    found = [str(column) for column in table.columns if pattern.fullmatch(str(column))]
    return sorted(found, key=lambda column: int(column.rpartition("_")[2]))
