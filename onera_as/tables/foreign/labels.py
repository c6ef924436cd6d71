"""The columns of words: design, fidelity, status and the other diagnostics."""

from typing import Any

import pandas as pd

from onera_as.errors import InputError
from onera_as.tables.foreign.numbers import readings
from onera_as.tables.reading import Sheet
from onera_as.tables.schema import FAILED_STATUSES, UNCHECKED, USABLE_STATUSES, plain_name

_FIDELITIES = {
    **dict.fromkeys(("high", "hf", "hi", "h", "fine", "high_fidelity"), "high"),
    **dict.fromkeys(("low", "lf", "lo", "l", "coarse", "low_fidelity"), "low"),
}
_SUCCESS = ("", "ok", "success", "successful", "done", "finished", "complete", "completed", "true")
_STATUSES = {
    **{status: status for status in (*USABLE_STATUSES, *FAILED_STATUSES)},
    **dict.fromkeys((*_SUCCESS, "pass", "passed", "valid", "good", "yes"), UNCHECKED),
    **dict.fromkeys(("fail", "failed", "failure", "crashed", "invalid", "bad", "false"), "error"),
}


def fidelities(sheet: Sheet, column: int | None) -> list[str]:
    if column is None:
        return ["high"] * len(sheet.cells)
    return _words(sheet, column, _FIDELITIES, "high or low")


def statuses(sheet: Sheet, column: int | None) -> list[str]:
    if column is None:
        return [UNCHECKED] * len(sheet.cells)
    return _words(sheet, column, _STATUSES, "converged, capped, ok or failed")


def _words(sheet: Sheet, column: int, meanings: dict[str, str], advice: str) -> list[str]:
    cells = [label(cell) or "" for cell in sheet.cells.iloc[:, column].tolist()]
    found = {cell: meanings.get(plain_name(cell), "") for cell in dict.fromkeys(cells)}
    for cell, meaning in found.items():
        if not meaning:
            raise InputError(
                f"{sheet.place(cells.index(cell), column)}: the meaning of '{cell[:40]}' is not "
                f"known. Write {advice}, or rename the column to have it ignored."
            )
    return [found[cell] for cell in cells]


def label(cell: Any) -> str | None:
    """A cell as text, None if it is empty."""
    if cell is None or (pd.api.types.is_scalar(cell) and pd.isna(cell)):
        return None
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip() or None


def identifiers(cells: list[Any]) -> list[Any]:
    """Whole numbers however they are written, and anything else as text."""
    texts = [label(cell) for cell in cells]
    whole = [_whole_number(text) for text in texts]
    if None not in whole:
        return whole
    return [
        text if number is None else str(number) for text, number in zip(texts, whole, strict=True)
    ]


def _whole_number(text: str | None) -> int | None:
    if text is None or (text.isascii() and text.isdigit() and len(text) < 19):
        return None if text is None else int(text)
    values = [value for value in readings(text) if value is not None]
    value = min(values, key=abs, default=0.5)
    return int(value) if value.is_integer() and abs(value) < 2**53 else None
