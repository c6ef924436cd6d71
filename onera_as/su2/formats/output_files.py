"""SU2's histories and gradient files. Their spelling is told by content, never by the ending."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Self

import numpy as np

from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.files import read_text
from onera_as.su2.formats.outputs import output_of_column
from onera_as.tables.foreign.numbers import readings
from onera_as.tables.schema import plain_name

_TECPLOT = re.compile(r"\s*(title\s*=|zone\b|#)", re.IGNORECASE)
_RAW_TITLE = re.compile(r"\s*(\w+) gradient\b", re.IGNORECASE)
_ITERATION_COLUMNS = ("iteration", "inner_iter", "outer_iter", "time_iter")
# What SU2 monitors by default, in compressible and in incompressible flow.
_LEADING_RESIDUALS = ("rms_rho", "rms_p", "rms_a_rho", "rms_a_p")
_INDEX_COLUMNS = ("variable", "ivar")
_NO_OUTPUTS = (*_INDEX_COLUMNS, "findiff_step", "up_down", "loc_max")


def read_history(path: Path) -> "History":
    """A history straight from SU2."""
    return History.parse(_whole_lines(path), str(path))


def read_gradient(path: Path) -> Array:
    """The gradient of one objective, straight from SU2_DOT."""
    found = GradientFile.parse(_whole_lines(path), str(path)).gradients
    return next(iter(found.values()), np.empty(0))


def _whole_lines(path: Path) -> str:
    """SU2 ends every line, so one without an end was cut short, perhaps in mid-number."""
    text = read_text(path)
    return text[: text.rfind("\n") + 1]


@dataclass(frozen=True, eq=False)
class OutputTable:
    """Rows stay text until a column is asked for. `cut` says that a broken last row was dropped."""

    path: str
    names: tuple[str, ...]
    rows: list[str]
    separator: str | None
    cut: bool

    @classmethod
    def parse(cls, text: str, path: str) -> Self:
        # SU2 8's Tecplot header goes on after a backslash.
        joined = re.sub(r"\\[ \t]*\n", " ", text) if "\\" in text else text
        lines = [line for line in joined.split("\n") if line.strip(" \t,;")]
        # Among the rows, these are the headings that a restart appends.
        header, *rows = [line for line in lines if not _TECPLOT.match(line)] or [""]
        separator = next((mark for mark in ",;" if mark in header), None)
        separator = separator if not rows or (separator or " ") in rows[0] else None
        rows = [row for row in rows if row != header]
        names = _names(header)
        # SU2 ends every line, so one without an end may have lost digits or cells.
        unended = bool(rows) and not text.rstrip(" \t").endswith("\n")
        cut = bool(rows) and len(rows[-1].strip().rstrip(",;").split(separator)) < len(names)
        if unended and not cut and len(rows) > 1:
            cut = len(rows[-1].rstrip()) < len(rows[-2].rstrip()) == len(rows[0].rstrip())
        return cls(path, names, rows[:-1] if cut else rows, separator, cut)

    def column(self, name: str) -> Array:
        k = self.names.index(name)
        try:
            return np.array([float(row.split(self.separator, k + 1)[k]) for row in self.rows])
        except (ValueError, IndexError):
            return np.array([self._cells(row)[k] for row in range(len(self.rows))])

    def last_row(self) -> dict[str, float]:
        return dict(zip(self.names, self._cells(len(self.rows) - 1), strict=True))

    def _cells(self, row: int) -> list[float]:
        cells = self.rows[row].strip().rstrip(",;").split(self.separator)
        if len(cells) != len(self.names):
            raise InputError(
                f"{self.path}, row {row + 1}: {len(cells)} values for {len(self.names)} columns"
            )
        return [_number(cell, self.path, row + 1) for cell in cells]


@lru_cache(maxsize=64)
def _names(header: str) -> tuple[str, ...]:
    header = re.sub(r"(?i)^\s*variables\s*=", "", header)
    # Quotes count for nothing, since a spreadsheet doubles those of SU2's padded names.
    cells = re.split(r"[,;\t]" if re.search(r"[,;\t]", header) else r"\s+", header)
    return tuple(filter(None, map(plain_name, cells)))


def _number(text: str, path: str, row: int) -> float:
    try:
        return float(text)
    except ValueError:
        point, comma = readings(text.strip().strip('"'))
        if (value := comma if point is None else point) is None:
            raise InputError(f"{path}, row {row}: '{text.strip()[:40]}' is not a number") from None
        return value


@dataclass(frozen=True, eq=False)
class History:
    """A solver's iterations. A column answers to any spelling of its name: rms[Rho] or rms_rho.

    `residual` is the leading residual's logarithm per row, and `last` is the whole last row.
    """

    table: OutputTable
    is_adjoint: bool
    iterations: int
    residual: Array
    last: dict[str, float]

    @classmethod
    def parse(cls, text: str, path: str) -> Self:
        table = OutputTable.parse(text, path)
        residuals = [name for name in table.names if name.startswith(("rms_", "res_", "bgs_"))]
        residuals.sort(key=lambda name: name not in _LEADING_RESIDUALS)
        is_adjoint = any(name.startswith(("rms_a_", "res_adj", "bgs_a")) for name in residuals)
        last = table.last_row() if table.rows else {}
        counters = [
            n for name in _ITERATION_COLUMNS if math.isfinite(n := last.get(name, math.nan))
        ]
        iterations = int(max(counters)) + 1 if counters else len(table.rows)
        residual = table.column(residuals[0]) if residuals else np.empty(0)
        return cls(table, is_adjoint, iterations, residual, last)

    @property
    def path(self) -> str:
        return self.table.path

    @property
    def cut(self) -> bool:
        return self.table.cut

    def __contains__(self, column: str) -> bool:
        return plain_name(column) in self.table.names

    def __getitem__(self, column: str) -> Array:
        return self.table.column(plain_name(column))


@dataclass(frozen=True, eq=False)
class GradientFile:
    """By output, or under '' where the file does not name it. A geometry file gives none.

    Finite differences and direct differentiation write one table `of_all_outputs`. `unended` says
    that the last number has no line end, so it may have lost digits.
    """

    gradients: dict[str, Array]
    of_all_outputs: bool = False
    unended: bool = False

    @classmethod
    def parse(cls, text: str, path: str) -> Self:
        title, *lines = [line for line in text.split("\n") if line.strip()] or [""]
        if not title:
            return cls({"": np.empty(0)})
        if not re.search(r'[",;=\t]|^\s*(variable|ivar)\s', title, re.IGNORECASE):
            named, untitled = _RAW_TITLE.match(title), readings(title).point is not None
            rows = enumerate([title] * untitled + lines, start=1)
            numbers = np.array([_number(line, path, row) for row, line in rows])
            unended = not text.rstrip(" \t").endswith("\n")
            return cls({named[1].lower() if named else "": numbers}, unended=unended)
        table = OutputTable.parse(text, path)
        if not (counters := [name for name in table.names if name in _INDEX_COLUMNS]):
            if "design_variable" in table.names:
                return cls({})
            raise InputError(f"{path} is in none of SU2's spellings of a gradient")
        index = table.column(counters[0])
        order = np.argsort(index)
        if not np.array_equal(index[order] - index[order[:1]], np.arange(len(index))):
            raise InputError(f"{path} skips or repeats a variable")
        if "gradient" in table.names:
            return cls({"": table.column("gradient")[order]})
        outputs = [name for name in table.names if name not in _NO_OUTPUTS]
        return cls({output_of_column(n): table.column(n)[order] for n in outputs}, True)
