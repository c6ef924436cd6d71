"""What identifies a Python function from one session to the next."""

import ast
import inspect
import textwrap
from functools import partial
from types import CodeType

import numpy as np

_DEPTH = 6


def fingerprint(thing: object, depth: int = _DEPTH) -> object:
    """JSON of a function's code and the numbers bound to it, without comments or layout.

    Globals, and so the functions that it calls, are not seen. Nor are lists and dicts, in which
    functions keep logs and caches.
    """
    if isinstance(thing, np.ndarray | np.generic) and thing.dtype.kind in "biuf":
        return thing.tolist()
    if thing is None or isinstance(thing, bool | int | float | str):
        return thing
    if not depth:
        return None
    if isinstance(thing, tuple):
        return [fingerprint(item, depth - 1) for item in thing]
    if isinstance(thing, partial):
        parts: tuple[object, ...] = (thing.func, thing.args, *sorted(thing.keywords.items()))
    elif inspect.ismethod(thing):
        parts = (thing.__func__, *_attributes(thing.__self__))
    elif inspect.isfunction(thing):
        captured = inspect.getclosurevars(thing).nonlocals
        defaults = (thing.__defaults__, *sorted((thing.__kwdefaults__ or {}).items()))
        parts = (_source(thing.__code__), *defaults, *sorted(captured.items()))
    elif callable(thing) and inspect.isfunction(type(thing).__call__):
        parts = (type(thing).__call__, *_attributes(thing))
    else:
        return type(thing).__name__
    return [fingerprint(part, depth - 1) for part in parts]


def _attributes(instance: object) -> list[tuple[str, object]]:
    return sorted(item for item in getattr(instance, "__dict__", {}).items() if item[0][0] != "_")


def _source(code: CodeType) -> str:
    # A lambda's source is its whole line, with whatever else stands there.
    if code.co_name != "<lambda>":
        try:
            return ast.unparse(ast.parse(textwrap.dedent(inspect.getsource(code))))
        except (OSError, SyntaxError):
            pass
    constants = [_source(c) if isinstance(c, CodeType) else repr(c) for c in code.co_consts]
    return f"{code.co_code.hex()} {code.co_names} {constants}"
