"""Tables in workbooks, NumPy files and DataFrames."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from onera_as.errors import InputError, suggestion
from onera_as.tables.foreign.grid import to_sheet
from onera_as.tables.limits import require_table_size, require_table_width
from onera_as.tables.reading import Sheet


def archive_members(path: Path) -> list[str]:
    """The names in an xlsx or npz file, which is refused if it unpacks beyond the limit."""
    try:
        with zipfile.ZipFile(path) as archive:
            require_table_size(f"{path}, unpacked,", sum(m.file_size for m in archive.infolist()))
            return archive.namelist()
    except zipfile.BadZipFile as error:
        raise InputError(f"{path} is damaged or cut short ({error}). Copy it again.") from error


def workbook_sheets(path: Path, chosen: str | None) -> dict[str, Sheet | InputError]:
    """Each worksheet by its title, or the reason why it holds no table."""
    import openpyxl

    sheets: dict[str, Sheet | InputError] = {}
    with path.open("rb") as stream:
        try:
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            pages = {page.title: page for page in book.worksheets}
            for title in _titles(path, list(pages), chosen):
                # Some programs store wrong dimensions, which would cut the table.
                pages[title].reset_dimensions()
                rows = [list(row) for row in pages[title].iter_rows(values_only=True)]
                sheets[title] = _worksheet(f"{path}, sheet '{title}'", rows)
        except InputError:
            raise
        except (KeyError, ValueError, SyntaxError, OSError, zipfile.BadZipFile) as error:
            raise InputError(f"{path} is a damaged workbook ({error}). Save it again.") from error
    return sheets


def _titles(path: Path, titles: list[str], chosen: str | None) -> list[str]:
    if chosen is None:
        return titles
    if matching := [title for title in titles if title.strip().lower() == chosen.strip().lower()]:
        return matching
    raise InputError(
        f"{path} has no sheet '{chosen}'.{suggestion(chosen, titles)} It has: {', '.join(titles)}."
    )


def _worksheet(name: str, rows: list[list[Any]]) -> Sheet | InputError:
    width = max(map(len, rows), default=0)
    cleaned = ([_cell(cell) for cell in row] + [""] * (width - len(row)) for row in rows)
    try:
        return to_sheet(name, enumerate(cleaned, start=1), "row", convert=False)
    except InputError as error:
        return error


def _cell(value: Any) -> Any:
    return "" if value is None else value.strip() if isinstance(value, str) else value


def numpy_arrays(path: Path) -> dict[str, np.ndarray]:
    """The arrays of an npz file by name; the one array of an npy file has the name ''."""
    try:
        with path.open("rb") as stream:
            loaded = np.load(stream, allow_pickle=False)
            return {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except (ValueError, EOFError, MemoryError, zipfile.BadZipFile) as error:
        raise InputError(
            f"Cannot read {path}: it is damaged, or holds Python objects, which are never loaded "
            f"({str(error)[:100]}). Save plain arrays of numbers."
        ) from error


def array_sheet(name: str, array: Any) -> Sheet:
    """One row per design. A third axis, as in (design, output, variable), is laid out flat."""
    array = np.asarray(array)
    if not array.ndim or not array.size:
        raise InputError(f"{name} has the shape {array.shape}. Give one row per design.")
    if array.dtype.names:
        return frame_sheet(name, pd.DataFrame(array.ravel().tolist(), columns=array.dtype.names))
    flat = array.reshape(len(array), -1).astype(array.dtype.newbyteorder("="))
    return frame_sheet(name, pd.DataFrame(flat.astype(str) if flat.dtype.kind == "S" else flat))


def frame_sheet(name: str, frame: pd.DataFrame) -> Sheet:
    require_table_width(name, frame.shape[1])
    if frame.empty:
        raise InputError(f"{name} is empty. Give one row per design.")
    if levels := [level for level in frame.index.names if level and level not in frame.columns]:
        frame = frame.reset_index(levels)
    labels: list[Any] = frame.columns.tolist()
    header = [" ".join(map(str, c)).strip() if isinstance(c, tuple) else str(c) for c in labels]
    cells = frame.set_axis(range(len(labels)), axis=1).set_axis(range(1, len(frame) + 1))
    return Sheet(name, None if labels == list(range(len(labels))) else header, cells)
