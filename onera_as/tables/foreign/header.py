"""The ways in which people name columns: singly, as numbered families and as derivatives."""

import re
from collections import defaultdict
from collections.abc import Container

from onera_as.errors import InputError, suggestion
from onera_as.tables.schema import (
    DV_OPTIONS_COLUMN,
    NAMES_COLUMN,
    TEXT_COLUMNS,
    VERSION_COLUMN,
    column_key,
    plain_name,
)

ID_COLUMNS = ("design", "run", "id", "sample", "case", "index", "")
LABEL_COLUMNS = (
    "fidelity",
    "status",
    "seconds",
    "core_seconds",
    "baseline_core_seconds",
    VERSION_COLUMN,
    NAMES_COLUMN,
    DV_OPTIONS_COLUMN,
    *TEXT_COLUMNS,
)
NUMBERED = re.compile(r"(.*?)_?(\d{1,9})")

Families = dict[str, dict[int, int]]
# The output of a column such as grad_1, which does not name one.
UNNAMED = ""

_WORD = r"(?:gradients?|grads?|derivative|deriv|sensitivity|sens)"
_MARKED = re.compile(rf"(?:{_WORD}_?|d_)(.+)|(.+)_{_WORD}")
_BARE = re.compile(rf"{_WORD}|g")
# As in J[0][1], the derivative of Y[0] by X[1].
_JACOBIAN_ROW = re.compile(r"(?:j|jac|jacobian|d[yf](?:_?dx)?)_(\d+)")
USUAL_OUTPUTS = {"drag", "lift", "moment", "cd", "cl", "cm", "f", "y", "j", "obj", "objective"}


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


def numbered_output(stem: str, columns: Container[str], *, sure: bool) -> str | None:
    """The output whose gradient has this stem, as dlift in dlift01; None if it is no gradient.

    A leading d may be just a letter, as in depth01, so on its own it counts only if not `sure`.
    """
    stem = re.sub(r"(?<=.{2})(_d_?|_|(?<=[^_])d)x$", "", stem)
    if match := _JACOBIAN_ROW.fullmatch(stem):
        names = (f"{letter}{gap}{match[1]}" for letter in "yf" for gap in ("_", ""))
        if output := next((name for name in names if name in columns), None):
            return output
    if _BARE.fullmatch(stem):
        return UNNAMED
    if stem[:1] == "d" and (stem[1:] in columns or stem[1:] in USUAL_OUTPUTS):
        return stem[1:]
    if match := _MARKED.fullmatch(stem):
        return match[1] or match[2]
    return stem[1:] if not sure and stem[:1] == "d" and stem[1:] else None


def named_gradient(key: str, columns: Container[str]) -> tuple[str, str] | None:
    """The output and the variable of a name such as dcd_dspan, where span is a column too."""
    for start in range(2, len(key)):
        head, variable = key[:start], key[start:]
        if variable not in columns or head[-1] not in "_d" or variable.isdigit():
            continue
        stem, *by = re.split(r"(_d_?|_wrt_|d)$", head, maxsplit=1)
        # In dcd_span the last d belongs to the output, and in d_drag_span none is doubled.
        for text, sure in ((stem, not by or by[0] == "d"), (head.rstrip("_"), True)):
            output = numbered_output(text.rstrip("_"), columns, sure=sure)
            if output is not None and output != variable:
                return output, variable
    return None


def bare_derivatives(keys: dict[str, int]) -> dict[int, int]:
    """For each column such as span, the column dspan or d/dspan, which names no output."""
    found = {
        key: keys[prefix + key]
        for key in keys
        for prefix in ("d", "d_", "d_d", "d_d_")
        if prefix + key in keys and key not in (*ID_COLUMNS, *LABEL_COLUMNS)
    }
    # dCD beside CD is a derivative of CD, or its uncertainty.
    if {key.rstrip("_0123456789") for key in found} & (USUAL_OUTPUTS - {"y"}):
        return {}
    return {keys[key]: column for key, column in found.items()}
