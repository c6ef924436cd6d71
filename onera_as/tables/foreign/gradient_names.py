"""The ways in which people name the column of a derivative."""

import re
from collections.abc import Container

from onera_as.tables.schema import plain_name

# The output of a column such as grad_1, which does not name one.
UNNAMED = ""

_UNIT = re.compile(r"(\s+\((?!\d+\))[^()]*\)|\s*\[(?!\d+\])[^\[\]]*\])\s*$")
_WORD = r"(?:gradients?|grads?|derivative|deriv|sensitivity|sens)"
_MARKED = re.compile(rf"(?:{_WORD}_?|d_)(.+)|(.+)_{_WORD}")
_BARE = re.compile(rf"{_WORD}|g")
USUAL_OUTPUTS = {"drag", "lift", "moment", "cd", "cl", "cm", "f", "y", "j", "obj", "objective"}


def column_key(name: str) -> str:
    """The name by which a column is recognised: plain, and without a unit in brackets."""
    return plain_name(_UNIT.sub("", name)) or plain_name(name)


def numbered_output(stem: str, columns: Container[str], *, sure: bool) -> str | None:
    """The output whose gradient has this stem, as dlift in dlift01; None if it is no gradient.

    A leading d may be just a letter, as in depth01, so on its own it counts only if not `sure`.
    """
    stem = re.sub(r"(?<=.{2})(_d_?|_|(?<=[^_])d)x$", "", stem)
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
