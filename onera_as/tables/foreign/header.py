"""Finding columns in a header, singly and as numbered families."""

import re
from collections import defaultdict

from onera_as.errors import InputError, suggestion
from onera_as.tables.foreign.gradient_names import column_key
from onera_as.tables.schema import NAMES_COLUMN, TEXT_COLUMNS, VERSION_COLUMN, plain_name

ID_COLUMNS = ("design", "run", "id", "sample", "case", "index", "")
LABEL_COLUMNS = ("fidelity", "status", "seconds", VERSION_COLUMN, NAMES_COLUMN, *TEXT_COLUMNS)
NUMBERED = re.compile(r"(.*?)_?(\d{1,9})")

Families = dict[str, dict[int, int]]


def column_positions(place: str, header: list[str]) -> dict[str, int]:
    keys: dict[str, int] = {}
    for column, name in enumerate(header):
        if (key := column_key(name)) in keys and plain_name(name) not in keys:
            key = plain_name(name)
        if key in keys:
            raise InputError(
                f"{place}: columns {keys[key] + 1} and {column + 1} have the same name "
                f"('{header[keys[key]]}', '{name}'). Rename or remove one."
            )
        if key:
            keys[key] = column
    return keys


def numbered_families(keys: dict[str, int]) -> Families:
    """Columns such as x1, x2 by their stem, and then by their number in rising order."""
    families: Families = defaultdict(dict)
    for key, column in keys.items():
        if match := NUMBERED.fullmatch(key):
            # x1 beside x_01 is a column of its own, and must not replace it.
            stem = match[1] if int(match[2]) not in families[match[1]] else key
            families[stem][int(match[2])] = column
    return {stem: dict(sorted(found.items())) for stem, found in families.items()}


def chosen_variables(place: str, keys: dict[str, int], names: tuple[str, ...]) -> list[int]:
    for name in names:
        if column_key(name) not in keys:
            raise InputError(
                f"{place} has no column '{name}'.{suggestion(name, keys)} Check --variables."
            )
    return list(dict.fromkeys(keys[column_key(name)] for name in names))


def variable_names(names: list[str]) -> tuple[str, ...]:
    """Empty for x1, x2 and so on, which say no more than the canonical names."""
    plain = (re.fullmatch(rf"x_?0*{k}", column_key(name)) for k, name in enumerate(names, start=1))
    return () if all(plain) else tuple(names)
