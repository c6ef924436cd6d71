"""Reading what the stages of our own campaigns write: histories and raw gradients."""

from pathlib import Path

import numpy as np

from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.files import read_text


def read_history(path: Path) -> dict[str, Array]:
    """The columns of a CSV history by name. A last line that was cut short is left out."""
    header, *rows = read_text(path).split("\n")
    names = [name.strip().strip('"') for name in header.split(",")]
    values = np.empty((len(rows[:-1]), len(names)))
    for number, (row, line) in enumerate(zip(values, rows, strict=False), start=2):
        cells = line.split(",")
        if len(cells) != len(names):
            raise InputError(f"{path}, line {number}: {len(cells)} values for {len(names)} columns")
        row[:] = [_number(cell, path, number) for cell in cells]
    return dict(zip(names, values.T, strict=True))


def read_gradient(path: Path) -> Array:
    """SU2_DOT's own file: a title line, then one number per line."""
    _title, *lines = read_text(path).split("\n")
    numbered = enumerate(lines[:-1], start=2)
    return np.array([_number(line, path, number) for number, line in numbered if line.strip()])


def _number(text: str, path: Path, line: int) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{path}, line {line}: '{text.strip()[:40]}' is not a number") from None
