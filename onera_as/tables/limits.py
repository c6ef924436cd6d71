"""The sizes beyond which input is refused before it is read."""

from onera_as.errors import InputError

TABLE_BYTES = 2**30
TABLE_COLUMNS = 100_000


def require_size(place: object, size: int, limit: int, remedy: str) -> None:
    if size > limit:
        raise InputError(
            f"{place} holds {size / 2**20:,.0f} MiB, and the limit is {limit / 2**20:,.0f} MiB. "
            f"{remedy}"
        )


def require_table_size(place: object, size: int) -> None:
    remedy = "Check that it is the table, or load it in Python and pass the DataFrame."
    require_size(place, size, TABLE_BYTES, remedy)


def require_table_width(place: object, columns: int) -> None:
    if columns > TABLE_COLUMNS:
        raise InputError(
            f"{place} has {columns:,} columns, and the limit is {TABLE_COLUMNS:,}. "
            "Check that it has one row per design."
        )
