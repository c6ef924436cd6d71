"""A table of each variable's bounds."""

from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.tables.foreign.labels import label
from onera_as.tables.foreign.numbers import is_number, number_block
from onera_as.tables.foreign.table_files import TableLike, read_sheet
from onera_as.tables.reading import ReadOptions, some_of
from onera_as.tables.schema import column_key

_SIDES = (
    ("lower", "low", "lo", "lb", "min", "minimum", "lower_bound"),
    ("upper", "high", "hi", "ub", "max", "maximum", "upper_bound"),
)


def read_bounds(
    source: TableLike, names: tuple[str, ...], decimal: str | None
) -> tuple[Array, Array]:
    """One row per variable, found by its name where the table has names and else by its place."""
    sheet = read_sheet(source, ReadOptions(decimal=decimal))
    keys, width = [column_key(name) for name in sheet.header or []], sheet.cells.shape[1]
    sides = [next((k for k, key in enumerate(keys) if key in side), -1) for side in _SIDES]
    if not keys and width in (2, 3):
        sides = [width - 2, width - 1]
    if -1 in sides:
        raise InputError(f"{sheet.name} needs the columns variable, lower and upper.")
    bounds = number_block(sheet, sides, decimal)
    texts = [
        k
        for k in range(width)
        if k not in sides and isinstance(cell := sheet.cells.iat[0, k], str) and not is_number(cell)
    ]
    if texts:
        column = next((k for k in texts if keys and keys[k] in ("variable", "name")), texts[0])
        listed = [_key(label(cell) or "") for cell in sheet.cells.iloc[:, column].tolist()]
        if odd := [name for name in names if listed.count(_key(name)) != 1]:
            raise InputError(f"{sheet.name} must have exactly one row for each of {some_of(odd)}.")
        rows = {key: row for row, key in enumerate(listed)}
        bounds = bounds[[rows[_key(name)] for name in names]]
    if len(bounds) != len(names):
        raise InputError(f"{sheet.name} has {len(bounds)} rows for {len(names)} variables.")
    return bounds[:, 0], bounds[:, 1]


def _key(name: str) -> str:
    """x1, x01 and x_01 are one name."""
    key = column_key(name)
    return (
        f"x{int(key[1:].lstrip('_'))}"
        if key[:1] == "x" and key[1:].lstrip("_").isdecimal()
        else key
    )
