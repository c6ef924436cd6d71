"""Reading a table of any kind, told by its content."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from onera_as.errors import InputError
from onera_as.files import BYTES_THAT_TELL_A_FORMAT, binary_format
from onera_as.tables.foreign import binary_tables as binary
from onera_as.tables.foreign.canonical import canonical
from onera_as.tables.foreign.columns import DEFAULT_OUTPUT
from onera_as.tables.foreign.parts import join_parts, role
from onera_as.tables.foreign.text_table import read_text_sheet
from onera_as.tables.limits import require_table_size
from onera_as.tables.reading import Reading, ReadOptions, Sheet, some_of
from onera_as.tables.schema import plain_name

TableLike: TypeAlias = str | PathLike[str] | pd.DataFrame | np.ndarray

_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".npy", ".xlsx")


def read_samples(source: TableLike, options: ReadOptions) -> Reading:
    """One table, or a workbook or npz file whose parts are named inputs, outputs and gradients."""
    sheets = _sheets(source, options)
    readable = {name: sheet for name, sheet in sheets.items() if isinstance(sheet, Sheet)}
    if len(sheets) > 1 and (joined := _from_named_parts(readable, options)):
        return joined
    results = {name: _attempt(sheet, options) for name, sheet in sheets.items()}
    readings = {name: result for name, result in results.items() if isinstance(result, Reading)}
    if not readings:
        raise next(
            r
            for name, r in results.items()
            if isinstance(r, InputError) and (name in readable or not readable)
        )
    if len(readings) > 1:
        raise InputError(f"{source} has tables in {some_of(readings)}. Pick one with --sheet.")
    name, reading = readings.popitem()
    if others := [other for other in readable if other != name]:
        note = f"{source}: read sheet '{name}', and not {some_of(others)}."
        return replace(reading, notes=(note, *reading.notes))
    return reading


def read_sheet(source: TableLike, options: ReadOptions) -> Sheet:
    """The cells of a file that holds one table."""
    sheets = _sheets(source, options)
    readable = [sheet for sheet in sheets.values() if isinstance(sheet, Sheet)]
    if len(readable) > 1:
        raise InputError(f"{source} holds {some_of(sheets)}. Pick one with --sheet.")
    if not readable:
        raise next(error for error in sheets.values() if isinstance(error, InputError))
    return readable[0]


def read_folder_of_parts(folder: Path, options: ReadOptions) -> Reading | None:
    """None unless the folder has files named like inputs.csv and gradients.csv."""
    files = [path for path in sorted(folder.iterdir()) if path.suffix.lower() in _ENDINGS]
    stems = {plain_name(path.stem) for path in files}
    roles = {path: role(path.stem, stems) for path in files}
    outputs = {output for kind, output in roles.values() if kind == "gradients"}
    if not outputs or not any(kind == "inputs" for kind, _ in roles.values()):
        return None
    wanted = [path for path, (kind, key) in roles.items() if kind != "other" or key in outputs]
    if len({path.stem for path in wanted}) < len(wanted):
        raise InputError(
            f"{folder} has a table in two formats: {some_of(path.name for path in wanted)}. "
            "Name the files, as in inputs.csv --gradients gradients.csv."
        )
    return _from_named_parts({path.stem: read_sheet(path, options) for path in wanted}, options)


def _attempt(sheet: Sheet | InputError, options: ReadOptions) -> Reading | InputError:
    try:
        return sheet if isinstance(sheet, InputError) else canonical(sheet, options)
    except InputError as error:
        return error


def _from_named_parts(sheets: dict[str, Sheet], options: ReadOptions) -> Reading | None:
    keys = {plain_name(name) for name in sheets}
    found: dict[str, list[tuple[str, Sheet]]] = {}
    for name, sheet in sheets.items():
        kind, output = role(name, keys)
        found.setdefault(kind, []).append((output, sheet))
    if "inputs" not in found or "gradients" not in found:
        return None
    for kind in ("inputs", "values"):
        if len(rivals := found.get(kind, [])) > 1:
            names = some_of(sheet.name for _, sheet in rivals)
            raise InputError(f"Each of {names} could hold the {kind}. Rename all but one.")
    inputs = found["inputs"][0][1]
    values = found["values"][0][1] if "values" in found else None
    # Further single columns, such as drag or fidelity, are named by their array or file.
    shape = (len(inputs.cells), 1)
    singles = {
        key: s.cells.iloc[:, 0].array for key, s in found.get("other", []) if s.cells.shape == shape
    }
    if singles and values and not values.header and values.cells.shape == shape:
        output = found["gradients"][0][0] or DEFAULT_OUTPUT
        singles[output] = values.cells.iloc[:, 0].array
        found["gradients"][0] = (output, found["gradients"][0][1])
    elif singles and values:
        raise InputError(f"{values.name} stands beside {some_of(singles)}. Join them in one table.")
    if singles:
        values = binary.frame_sheet(inputs.name, pd.DataFrame(singles))
    return join_parts(inputs, values, found["gradients"], options)


def _sheets(source: TableLike, options: ReadOptions) -> dict[str, Sheet | InputError]:
    if isinstance(source, pd.DataFrame):
        return {"": binary.frame_sheet("The DataFrame", source)}
    if not isinstance(source, str | PathLike):
        return {"": binary.array_sheet("The array", source)}
    path = Path(source)
    start = _first_bytes(path)
    members = binary.archive_members(path) if start.startswith(b"PK\x03\x04") else []
    if "xl/workbook.xml" in members:
        return binary.workbook_sheets(path, options.sheet)
    if start.startswith(b"\x93NUMPY") or (members and all(m.endswith(".npy") for m in members)):
        return _array_sheets(path, binary.numpy_arrays(path))
    if kind := binary_format(start):
        unpack = "Unpack it, or export" if "archive" in kind or "compressed" in kind else "Export"
        raise InputError(
            f"{path} is {kind}. {unpack} x, the values and the gradients as a table: CSV, xlsx "
            "or npz."
        )
    return {"": read_text_sheet(path, options.decimal)}


def _array_sheets(path: Path, arrays: dict[str, Any]) -> dict[str, Sheet | InputError]:
    arrays = {name: array for name, array in arrays.items() if array.ndim or len(arrays) == 1}
    if (
        len(arrays) > 1
        and len({a.shape for a in arrays.values()}) == 1
        and all(a.ndim == 1 for a in arrays.values())
    ):
        return {"": binary.frame_sheet(str(path), pd.DataFrame(arrays))}
    roles = {role(name, set(map(plain_name, arrays)))[0] for name in arrays}
    if len(arrays) != 1 and not {"inputs", "gradients"} <= roles:
        raise InputError(
            f"{path} holds the arrays {some_of(arrays) or 'none'}. Name them x, f and df, or x, "
            "drag and d_drag."
        )
    places = {name: f"{path}, array '{name}'" if name else str(path) for name in arrays}
    return {name: binary.array_sheet(places[name], array) for name, array in arrays.items()}


def _first_bytes(path: Path) -> bytes:
    try:
        require_table_size(path, path.stat().st_size)
        # A pipe can be read only once, so it is taken to hold text.
        if path.is_fifo():
            return b""
        if not path.is_file():
            raise InputError(f"{path} is not a file. Give the table's own path.")
        with path.open("rb") as stream:
            return stream.read(BYTES_THAT_TELL_A_FORMAT)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
