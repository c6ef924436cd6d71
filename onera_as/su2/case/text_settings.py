"""Users' text that is passed on to SU2 or its launcher, checked so that it stays text."""

import re
from typing import Annotated, TypeAlias

from pydantic import AfterValidator, BeforeValidator

from onera_as.study_section import Names
from onera_as.su2.case.managed_options import MANAGED_OPTIONS

RANKS = "{ranks}"


def _one_token(name: str) -> str:
    if not re.fullmatch(r"[^\s(){}:,;%=\\']+", name):
        hint = ". SU2 removes the spaces from a mesh's tags, so leave them out" * (" " in name)
        raise ValueError(
            f"SU2 cannot read {name!r} as one name; avoid spaces and ( ) , ; : % ={hint}"
        )
    return name


def _option_text(value: object) -> str:
    if isinstance(value, bool):
        return "YES" if value else "NO"
    if isinstance(value, list | tuple):
        return f"( {', '.join(_option_text(item) for item in value)} )"
    if not isinstance(value, str | int | float):
        raise ValueError("must be text, a number, true, false or a list of those")
    text = str(value).strip()
    if not text or re.search(r"[\x00-\x08\x0a-\x1f%\\]", text):
        raise ValueError("must be one line of text without % or \\, which SU2 reads as syntax")
    return text


def _option_names(options: dict[str, str]) -> dict[str, str]:
    upper = {name.upper(): value for name, value in options.items()}
    if len(upper) < len(options):
        raise ValueError("an option is given twice, in different letter case; keep one")
    for name in upper:
        if not re.fullmatch(r"[A-Z0-9_]+", name):
            raise ValueError(f"{name!r} is not the name of an SU2 option")
        if name in MANAGED_OPTIONS:
            raise ValueError(f"{name} is set by the toolkit; {MANAGED_OPTIONS[name]}")
    return upper


def _arguments(value: object) -> object:
    if isinstance(value, str):
        raise ValueError(f'must be a list of arguments, such as ["mpirun", "-n", "{RANKS}"]')
    if not isinstance(value, list | tuple):
        return value
    words = [str(word) if type(word) is int else word for word in value]
    for word in filter(lambda word: isinstance(word, str), words):
        if not word or "\0" in word:
            raise ValueError("holds an empty or unprintable argument; remove it")
        if word != RANKS and re.fullmatch(r"\{\s*\w*\s*\}", word):
            raise ValueError(f"{word} would be passed on as it is; only {RANKS} is filled in")
    return words


Arguments: TypeAlias = Annotated[tuple[str, ...], BeforeValidator(_arguments)]
Tokens: TypeAlias = Annotated[Names, AfterValidator(lambda names: tuple(map(_one_token, names)))]
Options: TypeAlias = Annotated[
    dict[str, Annotated[str, BeforeValidator(_option_text)]], AfterValidator(_option_names)
]
