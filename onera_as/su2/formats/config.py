"""SU2's config format: reading the options as SU2 does, and changing them.

A statement is NAME= value. % starts a comment. A backslash, even one in a trailing comment,
ends what counts of its line and continues the statement on the next line that is no comment.
"""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

from onera_as.errors import InputError
from onera_as.files import read_text

_DELIMITERS = " (){}:,\t\n\v\f\r"
_TOKEN = re.compile(r"[^\s(){}:,;]+")


class _Statement(NamedTuple):
    """A line with its continuations. `name` is empty where it sets no option."""

    line: int
    text: str
    name: str
    value: str
    fault: str


@dataclass(frozen=True, eq=False)
class Config:
    """A config's options: each value as written, by its name in upper case.

    `repeated` names the options that a tolerantly read file gives different values.
    """

    path: str
    options: dict[str, str]
    repeated: frozenset[str] = frozenset()

    @classmethod
    def read(cls, path: Path) -> Self:
        """A file that SU2 is to run. What SU2 would refuse in its syntax is refused here."""
        return cls(str(path), parse_options(read_text(path), str(path)))

    @classmethod
    def parse(cls, text: str, path: str) -> Self:
        """The record of a past run. Lines that are no options are passed over."""
        pairs = [(s.name, s.value) for s in _statements(text) if s.name]
        options = dict(pairs)
        if len(options) == len(pairs):
            return cls(path, options)
        clashes = (name for name, value in pairs if tokens(value) != tokens(options[name]))
        return cls(path, options, frozenset(clashes))

    def text(self, name: str) -> str:
        """The value as written; empty if the option is not set."""
        if name in self.repeated:
            raise InputError(f"{self.path} gives {name} two different values")
        return self.options.get(name, "")

    def words(self, name: str) -> list[str]:
        """In upper case, for keywords. Markers and file names keep their case in `tokens`."""
        return tokens(self.text(name).upper())

    def word(self, name: str, default: str = "") -> str:
        return next(iter(self.words(name)), default)

    def numbers(self, name: str) -> list[float]:
        try:
            numbers = [float(word.replace("D", "E")) for word in self.words(name)]
        except ValueError:
            numbers = [math.nan]
        if not all(map(math.isfinite, numbers)):
            raise InputError(f"{self.path}: {name} is '{self.text(name)[:60]}', not numbers")
        return numbers

    def number(self, name: str, default: float = math.nan) -> float:
        return next(iter(self.numbers(name)), default)

    def is_on(self, name: str) -> bool:
        return self.word(name) == "YES"

    @property
    def is_adjoint(self) -> bool:
        return "ADJOINT" in self.word("MATH_PROBLEM")


NO_CONFIG = Config("", {})


def parse_options(text: str, source: str) -> dict[str, str]:
    """Each option's value as written, by its upper-case name. `source` is for error messages."""
    options: dict[str, str] = {}
    lines: dict[str, int] = {}
    for statement in _statements(text):
        if statement.fault:
            raise InputError(f"{source}, line {statement.line}: {statement.fault}")
        if statement.name in options:
            raise InputError(
                f"{source} sets {statement.name} twice, in lines {lines[statement.name]} and "
                f"{statement.line}, which SU2 refuses. Keep one."
            )
        if statement.name:
            options[statement.name], lines[statement.name] = statement.value, statement.line
    return options


def with_options(text: str, options: Mapping[str, str | None], heading: str) -> str:
    """The config with these options at its end, in place of earlier ones. None removes one."""
    if not options:
        return text
    kept = [s.text for s in _statements(text.rstrip("\n")) if s.name not in options]
    added = [f"{name}= {value}" for name, value in options.items() if value is not None]
    return "\n".join([*kept, *(["", f"% {heading}", *added] if added else []), ""])


def tokens(value: str) -> list[str]:
    """A value split the way SU2 splits it. One in single quotes, a formula, stays whole."""
    start = value.lstrip(_DELIMITERS).rstrip()
    if len(start) > 1 and start[0] == start[-1] == "'":
        return [start[1:-1]]
    return _TOKEN.findall(value)


def groups(value: str) -> list[list[str]]:
    """The tokens of each part of a value that semicolons divide, as in DV_PARAM."""
    return [words for part in value.split(";") if (words := _TOKEN.findall(part))]


def _statements(text: str) -> Iterator[_Statement]:
    lines = text.split("\n")
    following = 0
    while following < len(lines):
        joined, first, fault = lines[following], following + 1, ""
        following += 1
        while "\\" in joined and not joined.lstrip().startswith("%"):
            if following < len(lines) and "=" in lines[following]:
                fault = (
                    "SU2 takes the backslash for a continuation, and the next line holds a '='. "
                    "Remove the backslash; paths are written with '/'."
                )
                joined = joined.rstrip().removesuffix("\\")
                break
            more = lines[following] if following < len(lines) else ""
            following += 1
            if not more.lstrip().startswith("%"):
                joined = joined.partition("\\")[0] + " " + more
        yield _statement(first, joined, fault)


def _statement(line: int, text: str, fault: str) -> _Statement:
    meant = text.partition("%")[0].strip()
    written, equals, value = meant.partition("=")
    name = written.strip(_DELIMITERS).strip().upper()
    is_option = bool(equals) and name.replace("_", "a").isalnum()
    if (name or equals) and not (is_option and value.strip(_DELIMITERS)):
        fault = (
            f"'{meant[:80]}' is not of the form OPTION= value. "
            "Complete the line, or start it with % to make it a comment."
        )
    elif is_option and not written.isascii():
        fault = (
            f"{written!a} holds a character that SU2 does not know in an option's name, "
            "such as a no-break space. Type the name again."
        )
    elif "#" in value.split():
        fault = "SU2 takes '#' and what follows for values. Start a comment with %."
    return _Statement(line, text, name if is_option else "", value.strip(), fault)
