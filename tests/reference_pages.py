"""The manual's references to the Python interface, the commands and the study keys.

They are made from docstrings and help texts. Write them anew with
`python tests/reference_pages.py`, which also names whatever has no description.
"""

import ast
import inspect
import itertools
import math
import re
import textwrap
import typing
from pathlib import PurePath

import tomlkit
import typer
from public_interface import function_of, members, public_classes, public_objects
from support import ROOT

from onera_as.cli.main import app
from onera_as.study.base import Study
from onera_as.study.file import STUDY_KINDS
from onera_as.study_section import Section

FOLDER = ROOT / "docs" / "reference"
UNDESCRIBED = "**Not described.**"
_NOTICE = "<!-- Made from the code by `python tests/reference_pages.py`. Do not edit. -->"


def prose(text):
    """Plain text as one Markdown paragraph. Code in backticks stays as it is."""
    parts = re.split(r"(`[^`]*`)", " ".join((text or "").split()))
    parts[::2] = [part.replace("*", r"\*").replace("<", "&lt;") for part in parts[::2]]
    return "".join(parts) or UNDESCRIBED


def paragraphs(text):
    """A docstring's paragraphs, of which the indented ones are formulas or code."""
    return [
        f"```text\n{textwrap.dedent(part)}\n```" if part.startswith("    ") else prose(part)
        for part in re.split(r"\n\s*\n", (text or "").strip("\n"))
    ]


def item(name, facts, text):
    return f"- {name}{f' ({facts})' if facts else ''}: {prose(text)}"


def page(title, blocks):
    return "\n\n".join([f"# {title}", _NOTICE, *filter(None, blocks)]) + "\n"


# The Python interface


def numpy_docstring(text):
    summary, *sections = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(text or ""), flags=re.M)
    yield from paragraphs(summary)
    for heading, body in zip(sections[::2], sections[1::2], strict=True):
        yield f"**{heading}**"
        if heading == "Examples":
            for part in body.strip().split("\n\n"):
                yield f"```pycon\n{part}\n```" if part.startswith(">>>") else prose(part)
        elif heading in ("Notes", "References"):
            yield from paragraphs(body)
        else:
            entries = re.findall(r"^(\S.*)((?:\n+ +\S.*)*)", body, re.M)
            yield "\n".join(_entry(*entry) for entry in entries)


def _entry(head, text):
    name, _, kind = (part.strip() for part in head.partition(" : "))
    return item(f"`{name}`", kind and prose(kind), text) if text else f"- `{head}`"


class _Shown(str):
    __repr__ = str.__str__


def _default_shown(value):
    """Without addresses or platforms, so that the page is the same everywhere."""
    if value is inspect.Parameter.empty or isinstance(value, str | int | float | tuple | None):
        return value
    return str(value) if isinstance(value, PurePath) else _Shown("...")


def call(name, function):
    parameters = [
        p.replace(annotation=p.empty, default=_default_shown(p.default))
        for p in inspect.signature(function).parameters.values()
        if p.name not in ("self", "cls") and not p.name.startswith("_")
    ]
    line = f"{name}{inspect.Signature(parameters)}"
    return (
        f"```text\n{textwrap.fill(line, 90, subsequent_indent='    ', break_on_hyphens=False)}\n```"
    )


def function_entry(name, function):
    return [f"### `{name}`", call(f"onera_as.{name}", function), *numpy_docstring(function.__doc__)]


def class_entry(kind):
    yield f"### `{kind.__name__}`"
    if "\nParameters\n" in inspect.cleandoc(kind.__doc__ or ""):
        yield call(kind.__name__, kind)
    yield from numpy_docstring(kind.__doc__)
    functions = {name: f for name, member in members(kind).items() if (f := function_of(member))}
    methods = {name: f for name, f in functions.items() if callable(getattr(kind, name))}
    if properties := [name for name in functions if name not in methods]:
        yield "**Properties**"
        yield "\n".join(item(f"`{name}`", "", functions[name].__doc__) for name in properties)
    for name, method in methods.items():
        yield f"#### `{kind.__name__}.{name}`"
        yield call(name, method)
        yield from numpy_docstring(method.__doc__)


def python_page():
    functions = {name: f for name, f in sorted(public_objects().items()) if inspect.isfunction(f)}
    figures = {name: functions.pop(name) for name in list(functions) if name.startswith("figures.")}
    classes = sorted(public_classes(), key=lambda kind: kind.__name__)
    errors = [kind for kind in classes if issubclass(kind, Exception)]
    blocks = [
        "These names are public, and later releases keep them working. Import them from "
        "`onera_as` and `onera_as.figures`; the modules behind them may move. "
        "`onera_as.__version__` is the release.",
        "\n".join(
            f"- [`{name}`](#{name.lower()}): {prose(_first_paragraph(f.__doc__))}"
            for name, f in functions.items()
        ),
    ]
    for heading, entries in {
        "Functions": itertools.starmap(function_entry, functions.items()),
        "Results and other classes": (class_entry(c) for c in classes if c not in errors),
        "Errors": map(class_entry, errors),
        "Figures": itertools.starmap(function_entry, figures.items()),
    }.items():
        blocks += [f"## {heading}", *itertools.chain(*entries)]
    return page("The Python interface", blocks)


def _first_paragraph(docstring):
    return inspect.cleandoc(docstring or "").partition("\n\n")[0]


# The commands


def _placeholder(parameter):
    name = parameter.metavar or parameter.name.upper()
    return name.strip("[]") if parameter.param_type_name == "argument" else name


def command_parameter(parameter):
    if parameter.param_type_name == "argument":
        return item(f"`{_placeholder(parameter)}`", "", parameter.help)
    names = ", ".join([*parameter.opts, *parameter.secondary_opts])
    has_default = not parameter.is_flag and parameter.default not in (None, "", ())
    facts = ["required"] * parameter.required + [f"default `{parameter.default}`"] * has_default
    if isinstance(panel := parameter.rich_help_panel, str):
        facts.append(panel[0].lower() + panel[1:])
    shown = names if parameter.is_flag else f"{names} {_placeholder(parameter)}"
    return item(f"`{shown}`", "; ".join(facts), parameter.help)


def command_entry(name, command):
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    options = [p for p in command.params if p not in arguments]
    places = [_placeholder(p) if p.required else f"[{_placeholder(p)}]" for p in arguments]
    yield f"## `{name}`"
    yield f"```text\n{' '.join(['onera-as', name, *places, *['[OPTIONS]'] * bool(options)])}\n```"
    yield from paragraphs(inspect.cleandoc(command.help or ""))
    yield "\n".join(map(command_parameter, [*arguments, *options]))


def commands_page():
    main = typer.main.get_command(app)
    blocks = [
        *paragraphs(inspect.cleandoc(main.help)),
        "With `--json`, standard output is one JSON document, whose keys are named after the "
        "attributes of [the result in Python](python.md#results-and-other-classes). Progress and "
        "warnings go to standard error. Every command takes `--help`.",
        "\n".join(map(command_parameter, main.params)),
        *itertools.chain(*itertools.starmap(command_entry, main.commands.items())),
    ]
    return page("The commands", blocks)


# The study keys


def key_descriptions(section):
    """The docstring under each attribute. A subclass's replaces its parent's."""
    found = {}
    for kind in reversed(section.__mro__):
        if issubclass(kind, Section):
            body = ast.parse(textwrap.dedent(inspect.getsource(kind))).body[0].body
            for statement, after in itertools.pairwise(body):
                match statement, after:
                    case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                        found[name] = text
    return found


def _parts(hint):
    yield hint
    for argument in typing.get_args(hint):
        yield from _parts(argument)


def _table_of(field):
    kinds = (part for part in _parts(field.annotation) if isinstance(part, type(Section)))
    return next(kinds, None)


def _limits(field):
    """The largest values that validation allows."""
    notes = [*field.metadata, *_parts(field.annotation)]
    notes += [n for note in notes for n in getattr(note, "metadata", ())]
    return sorted({note.le for note in notes if getattr(note, "le", None) is not None})


def _toml(value):
    return f"`{tomlkit.item(value).as_string()}`"


def key_facts(field):
    default = field.get_default(call_default_factory=True)
    is_unset = default in (None, (), {}, "") or (isinstance(default, float) and math.isnan(default))
    words = [
        _toml(word)
        for part in _parts(field.annotation)
        if typing.get_origin(part) is typing.Literal
        for word in typing.get_args(part)
        if word is not None
    ]
    facts = [" or ".join(words)] * bool(words)
    if field.is_required():
        facts.append("required")
    elif not is_unset:
        facts.append(f"default {_toml(default)}")
    return "; ".join([*facts, *(f"at most {limit:,}" for limit in _limits(field))])


def table_entries(section, path="", skipped=(), shown=None):
    """A table's keys, then its inner tables. One that was shown before is only referred to."""
    shown = {} if shown is None else shown
    texts = key_descriptions(section)
    fields = {name: field for name, field in section.model_fields.items() if name not in skipped}
    tables = {name: table for name, field in fields.items() if (table := _table_of(field))}
    repeated = {name: shown[table] for name, table in tables.items() if table in shown}
    yield "\n".join(
        item(f"`[{path}{name}]`", f"keys of {repeated[name]}", texts.get(name))
        if name in repeated
        else item(f"`{field.alias or name}`", key_facts(field), texts.get(name))
        for name, field in fields.items()
        if name in repeated or name not in tables
    )
    for name in (name for name in tables if name not in repeated):
        is_list = typing.get_origin(fields[name].annotation) in (tuple, list)
        title = f"`[[{path}{name}]]`" if is_list else f"`[{path}{name}]`"
        shown[tables[name]] = title
        yield f"### {title}"
        yield from paragraphs(inspect.cleandoc(texts.get(name, "")))
        yield from table_entries(tables[name], f"{path}{name}.", shown=shown)


def study_page():
    blocks = [
        "`study.toml` describes a campaign, and `onera-as init` writes one. It is checked before "
        "anything starts: an error gives the line and, for a misspelt key, a suggestion. Paths are "
        "relative to the file, and angles are in degrees. Changing a key that decides a result "
        "[starts a new series of runs](../campaign-folder.md#changed-settings).",
        "## Every study",
        *table_entries(Study),
    ]
    for name, kind in STUDY_KINDS.items():
        blocks += [f'## With `model = "{name}"`', *table_entries(kind, skipped=Study.model_fields)]
    return page("The study file", blocks)


def pages():
    return {"python.md": python_page(), "commands.md": commands_page(), "study.md": study_page()}


def undescribed(text):
    """Each line that lacks a description, after the heading that it stands under."""
    heading = ""
    for line in text.splitlines():
        heading = line if line.startswith("#") else heading
        if UNDESCRIBED in line:
            yield f"{heading} {line}"


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, text in pages().items():
        (FOLDER / name).write_text(text, encoding="utf-8")
        for line in undescribed(text):
            print(f"{name}: {line}")
