"""Numbers as people and their programs write them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.tables.reading import Sheet

_MISSING = re.compile(
    r"|-+|\?|\*+|n/?a|<na>|none|null|missing|[-+]?nan(\(\w*\))?|-?1\.#(ind|qnan)\d*"
    r"|failed|diverged|error|#(n/a|nv|div/0!|value!|wert!|ref!|num!|zahl!|name\?|null!)"
)
_INFINITE = re.compile(r"[-+]?(inf(inity)?|1\.#inf\d*)")
# Fortran writes D for E, and drops the letter before an exponent of three digits.
_NUMBER = re.compile(r"([-+]?)([.,]?\d[\d.,' ]*?)(?:[edq]([-+]?\d+)|(?<=\d{3})([-+]\d{3}))?")
_MANTISSAS = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([,' ]\d{3})+)(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([.' ]\d{3})+)(,\d*)?"),
}
_TYPOGRAPHY = str.maketrans("−–—’", "---'")


class Readings(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma. None: not possible."""

    point: float | None
    comma: float | None


def readings(text: str) -> Readings:
    text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY).strip().lower()
    if _MISSING.fullmatch(text):
        return Readings(math.nan, math.nan)
    if _INFINITE.fullmatch(text):
        return Readings(*[-math.inf if text[0] == "-" else math.inf] * 2)
    if text[0] + text[-1] == "()" or text[-1] == "-":
        text = "-" + (text[1:-1] if text[-1] == ")" else text[:-1])
    if not (match := _NUMBER.fullmatch(text)):
        return Readings(None, None)
    sign, mantissa, exponent = match[1], match[2], match[3] or match[4] or "0"

    def value(mark: str) -> float | None:
        if not _MANTISSAS[mark].fullmatch(mantissa):
            return None
        whole, _, fraction = mantissa.partition(mark)
        return float(f"{sign}0{''.join(filter(str.isdigit, whole))}.{fraction}e{exponent}")

    # Nobody groups thousands before an exponent.
    if (match[3] or match[4]) and len(marks := set(mantissa) & set(".,")) == 1:
        return Readings(*(value(mark) if mark in marks else None for mark in ".,"))
    return Readings(value("."), value(","))


def is_number(cell: object) -> bool:
    """True of a cell with a numeric value; false of text, and of a blank or missing one."""
    if not isinstance(cell, str):
        return isinstance(cell, int | float) and not isinstance(cell, bool) and cell == cell
    try:
        return not math.isnan(float(cell))
    except ValueError:
        return any(value is not None and not math.isnan(value) for value in readings(cell))


def number_block(sheet: Sheet, columns: Sequence[int], decimal: str | None) -> Array:
    """These columns as numbers, NaN where missing. Their cells vote on the decimal mark."""
    chosen = sheet.cells.iloc[:, list(columns)]
    numeric = np.array([dtype.kind in "fiu" for dtype in chosen.dtypes], dtype=bool)
    block = np.full(chosen.shape, np.nan)
    block[:, numeric] = chosen.iloc[:, numeric].to_numpy(dtype=float, na_value=np.nan)
    marks: set[str] = set()
    undecided: list[tuple[int, int, Readings]] = []
    for k in np.flatnonzero(~numeric).tolist():
        for row, cell in enumerate(chosen.iloc[:, k].tolist()):
            point, comma = both = _cell_readings(cell)
            if point is not None and comma is not None and abs(point - comma) > 0:
                undecided.append((row, k, both))
            elif (value := point if comma is None else comma) is not None:
                block[row, k] = value
                marks |= {"."} if comma is None else {","} if point is None else set()
            else:
                raise InputError(
                    f"{sheet.place(row, columns[k])}: '{str(cell)[:40]}' is not a number. "
                    "Correct the cell, or empty it to mark the value as missing."
                )
    for row, k, both in undecided:
        cell = str(chosen.iat[row, k]).strip()
        mark = "," if "," in cell else "."
        if decimal is None and (marks or {"."}) != {mark}:
            raise InputError(
                f"{sheet.place(row, columns[k])}: '{cell}' is ambiguous, because the '{mark}' can "
                "be a decimal mark or group thousands. Name the decimal mark: --decimal . or "
                "--decimal ,"
            )
        block[row, k] = both.comma if (decimal or mark) == "," else both.point
    return block


def _cell_readings(cell: Any) -> Readings:
    if isinstance(cell, str):
        return readings(cell)
    if isinstance(cell, bool | complex) or not pd.api.types.is_scalar(cell):
        return Readings(None, None)
    try:
        return Readings(*[math.nan if pd.isna(cell) else float(cell)] * 2)
    except (TypeError, OverflowError):
        return Readings(None, None)
