"""Turning what pydantic finds in a study file into a place and a remedy."""

import re
from pathlib import Path
from typing import get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from onera_as.errors import suggestion

_PLAIN_WORDS = {
    "tuple_type": "should be a list in [brackets]",
    "model_type": "should be a table under its own [heading]",
    "too_short": "has too few entries",
    "too_long": "has too many entries",
}


def explain(error: ValidationError, kind: type[BaseModel], path: Path, text: str) -> str:
    # A misspelt key is also a missing one; its suggestion should be read first.
    problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    lines = []
    for problem in problems:
        keys = [key for key in problem["loc"] if isinstance(key, str) and key != "[key]"]
        line = _line_of(keys, text)
        place = [str(path), f"line {line}" if line else "", _name(keys, kind)]
        lines.append(f"{', '.join(filter(None, place))}: {_describe(problem, keys, kind)}")
    return "\n".join(dict.fromkeys(lines))


def _describe(problem: ErrorDetails, keys: list[str], kind: type[BaseModel]) -> str:
    if problem["type"] == "extra_forbidden":
        table = _table(kind, keys[:-1])
        known = list(table.model_fields) if table else []
        for name in kind.model_fields:
            if (other := _table(kind, [name])) and keys[-1] in other.model_fields:
                return f"unknown key here. It belongs under [{name}]."
        return f"unknown key.{suggestion(keys[-1], known)} Known here: {', '.join(known)}."
    if problem["type"] == "missing":
        return "this is missing. Add it; the presets of `onera-as init` show how."
    if problem["type"] == "value_error":
        message = problem["msg"].removeprefix("Value error, ")
        return message if message.endswith((".", "?")) else f"{message}."
    if problem["type"] == "less_than_equal":
        return f"{problem['input']} is past the limit of {problem['ctx']['le']:,}. Lower it."
    message = _PLAIN_WORDS.get(problem["type"], problem["msg"].removeprefix("Input "))
    return f"{message}; found {repr(problem['input'])[:60]}."


def _table(kind: type[BaseModel], keys: list[str]) -> type[BaseModel] | None:
    for key in keys:
        annotation = kind.model_fields[key].annotation if key in kind.model_fields else None
        choices = (annotation, *get_args(annotation))
        tables = [c for c in choices if isinstance(c, type) and issubclass(c, BaseModel)]
        if not tables:
            return None
        kind = tables[0]
    return kind


def _name(keys: list[str], kind: type[BaseModel]) -> str:
    if keys and _table(kind, keys):
        return f"[{'.'.join(keys)}]"
    return f"[{'.'.join(keys[:-1])}] {keys[-1]}" if len(keys) > 1 else "".join(keys)


def _line_of(keys: list[str], text: str) -> int | None:
    table: list[str] = []
    for number, line in enumerate(text.split("\n"), start=1):
        if heading := re.match(r"\s*\[\s*([A-Za-z_][\w.]*)\s*\]", line):
            table = heading[1].split(".")
            if table == keys:
                return number
        elif (key := re.match(r"\s*([\w.-]+)\s*=", line)) and table + key[1].split(".") == keys:
            return number
    return None
