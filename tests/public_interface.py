"""The public interface as lists of words, and the frozen copy that it must keep.

After adding to the interface, freeze the additions with `python tests/public_interface.py`.
That never takes a word out of the frozen copy.
"""

import dataclasses
import inspect
import shutil
import tempfile
import typing
from collections import defaultdict
from pathlib import Path

import pydantic
import typer
from support import DATA, cli, new_study

import onera_as
from onera_as import figures
from onera_as.cli.main import app
from onera_as.study.file import STUDY_KINDS

FROZEN = DATA / "public-interface.txt"
# Under a heading that ends so, the words may only become fewer. Under any other, only more.
REQUIRED = " requires"
# A study is pinned by its keys. The others are handles to our own workings.
_OPAQUE = {"study", "campaign", "problem"}
_LISTED_BY_NAME = {"ActiveSubspace", "Analysis", "Optimum", "Plan", "ReducedVariables", "Source"}


def public_objects():
    return {
        f"{prefix}{name}": getattr(module, name)
        for prefix, module in (("", onera_as), ("figures.", figures))
        for name in module.__all__
    }


def members(kind):
    """The public fields, properties and methods that we wrote for a class."""
    found = dict.fromkeys(field.name for field in _fields(kind))
    for base in reversed(kind.__mro__):
        found |= vars(base) if _is_ours(base) else {}
    return {name: m for name, m in found.items() if name[0] != "_" or name == "__call__"}


def function_of(member):
    """The function behind a method or a property; None for a field."""
    for name in ("fget", "func", "__func__"):
        member = getattr(member, name, member)
    return member if inspect.isfunction(member) else None


def public_classes():
    """Each with whether it is exported or returned, and not only reached through an attribute."""
    things = public_objects().values()
    direct = [kind for kind in things if inspect.isclass(kind)]
    direct += [kind for f in things if inspect.isfunction(f) for kind in _returned_classes(f)]
    reached = (c for kind in direct for name in members(kind) for c in _classes_behind(kind, name))
    return dict.fromkeys(reached, False) | dict.fromkeys(direct, True)


def _returned_classes(function):
    return list(_classes_in(_hints(function).get("return")))


def _classes_behind(kind, name):
    if name in _OPAQUE:
        return []
    function = function_of(members(kind)[name])
    return _returned_classes(function) if function else list(_classes_in(_hints(kind).get(name)))


def python_interface():
    words = {"names": set(public_objects())}
    for name, thing in public_objects().items():
        if inspect.isclass(thing) and issubclass(thing, Exception):
            words[f"{name} is"] = {base.__name__ for base in thing.__mro__}
        elif inspect.isclass(thing):
            words |= _arguments(name, thing) | _attributes(name, thing)
        elif callable(thing):
            words |= _arguments(name, thing)
            for kind in _returned_classes(thing):
                words |= _attributes(f"{name}()", kind)
    return words


def _arguments(name, function):
    """A word with @ also pins the argument's position."""
    given = [p for p in inspect.signature(function).parameters.values() if p.name[0] != "_"]
    given = [p for p in given if p.name not in ("self", "cls") and p.kind != p.VAR_KEYWORD]
    takes = {p.name for p in given}
    takes |= {f"{p.name}@{k}" for k, p in enumerate(given) if p.kind != p.KEYWORD_ONLY}
    needs = {p.name for p in given if p.default is p.empty and p.kind != p.VAR_POSITIONAL}
    return {f"{name} takes": takes, name + REQUIRED: needs}


def _attributes(path, kind):
    words = {f"{path} has": set(members(kind))}
    if path.endswith(")") and kind.__name__ in _LISTED_BY_NAME:
        return words
    for name, member in members(kind).items():
        function = function_of(member)
        if function and callable(getattr(kind, name)):
            words |= _arguments(f"{path}.{name}", function)
        for found in _classes_behind(kind, name):
            words.setdefault(f"{path}.{name} has", set()).update(members(found))
    return words


def _fields(kind):
    return dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()


def _hints(thing):
    return typing.get_type_hints(thing, localns=defaultdict(lambda: object, _names_near(thing)))


def _names_near(thing):
    """Enough to read annotations whose names are imported for the type checker alone."""
    modules = [inspect.getmodule(base) for base in getattr(thing, "__mro__", [thing])]
    return {name: value for module in reversed(modules) for name, value in vars(module).items()}


def _is_ours(kind):
    return inspect.isclass(kind) and kind.__module__.startswith("onera_as")


def _classes_in(hint):
    if _is_ours(hint):
        yield hint
    for argument in typing.get_args(hint):
        yield from _classes_in(argument)


def command_line():
    main = typer.main.get_command(app)
    words = {"commands": set(main.commands)}
    for name, command in {"onera-as": main, **main.commands}.items():
        flags = [p for p in command.params if p.param_type_name == "option"]
        others = [p for p in command.params if p not in flags]
        words[f"command {name} takes"] = {
            *(flag for p in flags for flag in (*p.opts, *p.secondary_opts)),
            *(f"@{k}" for k in range(len(others))),
        }
        words[f"command {name}{REQUIRED}"] = {
            *(p.opts[0] for p in flags if p.required),
            *(f"@{k}" for k, p in enumerate(others) if p.required),
        }
    return words


def study_keys():
    return {f"study {name}": set(_keys_of(kind, "")) for name, kind in STUDY_KINDS.items()}


def _keys_of(hint, path):
    """Each key, and each of its keywords as key=word."""
    if typing.get_origin(hint) is typing.Literal:
        yield from (f"{path}={word}" for word in typing.get_args(hint))
    elif _is_ours(hint) and issubclass(hint, pydantic.BaseModel):
        for name, field in hint.model_fields.items():
            yield (key := f"{path}.{field.alias or name}".lstrip("."))
            yield from _keys_of(field.annotation, key)
    else:
        for argument in typing.get_args(hint):
            yield from _keys_of(argument, path)


def json_keys(folder):
    """From running each command once, in an empty folder."""
    small = new_study(
        folder / "a", "analytic", sampling={"m1": 12, "m2": 6}, analytic={"variables": 3}
    )
    stored = shutil.copytree(DATA / "campaign-v1", folder / "stored")
    commands = {
        "run": ["run", small],
        "run --dry-run": ["run", new_study(folder / "b", "naca0012"), "--dry-run"],
        "worker": ["worker", small],
        "status": ["status", stored],
        "check-gradients": ["check-gradients", small],
        "harvest": ["harvest", small, "-o", folder / "runs.csv"],
        "estimate": ["estimate", small, "--bootstrap", 20],
        "plan": ["plan", small, "--cost-ratio", 10],
        "optimize": ["optimize", small, "--minimize", "f", "--subject-to", "f>=0.01", "--runs", 3],
        "report": ["report", DATA / "sample-table-v1.csv", "-o", folder / "r.html"],
        "reproduce": ["reproduce", "m6", "--trials", 5, "--out", folder / "figures"],
        "mesh": ["mesh", "-o", folder / "m6.su2"],
        "doctor": ["doctor"],
    }
    words = {}
    for name, arguments in commands.items():
        outcome = cli(*arguments, "--json")
        assert outcome.out, f"{name}: {outcome.err}"
        words[f"json {name}"] = set(_paths_in(outcome.json, ""))
    return words


def _paths_in(document, path):
    if isinstance(document, dict):
        for key, value in document.items():
            yield (inner := f"{path}.{key}".lstrip(".").replace(" ", ""))
            yield from _paths_in(value, inner)
    elif isinstance(document, list):
        for value in document:
            yield from _paths_in(value, path)


def read_frozen():
    lines = (line.partition(":") for line in FROZEN.read_text(encoding="utf-8").splitlines())
    return {heading: set(words.split()) for heading, _, words in lines}


def breaks(frozen, now):
    """What a program written against `frozen` would miss, or would now have to give."""
    found = {
        heading: now.get(heading, set()) - words
        if heading.endswith(REQUIRED)
        else words - now.get(heading, set())
        for heading, words in frozen.items()
    }
    return {heading: sorted(words) for heading, words in found.items() if words}


def whole_interface(folder):
    return python_interface() | command_line() | study_keys() | json_keys(folder)


def freeze():
    with tempfile.TemporaryDirectory() as folder:
        now = whole_interface(Path(folder))
    frozen = read_frozen() if FROZEN.exists() else {}
    if broken := breaks(frozen, now):
        raise SystemExit(f"Nothing was frozen, since the interface is broken: {broken}")
    lines = (" ".join([f"{heading}:", *sorted(words)]) for heading, words in sorted(now.items()))
    FROZEN.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    freeze()
