"""Every public function, class and method has a NumPy-style docstring, whose examples run."""

import doctest
import inspect
import re

import pytest
from public_interface import function_of, members, public_classes, public_objects

import onera_as


def entries(docstring, *headings):
    """The names that these sections describe. Several may share a line, and each needs a text."""
    names = set()
    for heading, body in re.findall(
        r"^(\w[\w ]*)\n-{3,}\n(.*?)(?=^\w[\w ]*\n-{3,}|\Z)", docstring, re.S | re.M
    ):
        for line in re.findall(r"^(\S.*)\n +\S", body, re.M) if heading in headings else ():
            names |= {name.strip(" *\\") for name in line.partition(":")[0].split(",")}
    return names


def faults_of_function(function):
    text = inspect.getdoc(function) or ""
    signature = inspect.signature(function)
    parameters = set(signature.parameters) - {"self", "cls"}
    if not text:
        yield "has no docstring"
        return
    described = entries(text, "Parameters", "Other Parameters")
    if lacking := parameters - described:
        yield f"does not describe {', '.join(sorted(lacking))}"
    takes_any = any(p.kind == p.VAR_KEYWORD for p in signature.parameters.values())
    if (stale := described - parameters) and not takes_any:
        yield f"describes {', '.join(sorted(stale))}, which it does not take"
    gives = signature.return_annotation not in (None, "None", signature.empty)
    if parameters and gives and not re.search(r"^(Returns|Yields)\n---", text, re.M):
        yield "does not say what it returns"


def faults_of_class(kind, is_direct):
    """A class that is only reached through an attribute may describe its fields in prose."""
    text = inspect.cleandoc(kind.__doc__ or "")
    if not text or text.startswith(f"{kind.__name__}("):  # as a dataclass makes one up
        yield "has no docstring"
    fields = {name for name, member in members(kind).items() if not function_of(member)}
    for base in kind.__mro__:
        fields -= entries(inspect.cleandoc(base.__doc__ or ""), "Attributes", "Parameters")
    if is_direct and fields:
        yield f"does not describe {', '.join(sorted(fields))}"


FUNCTIONS = {name: f for name, f in public_objects().items() if inspect.isfunction(f)} | {
    f"{kind.__name__}.{name}": function
    for kind in public_classes()
    for name, member in members(kind).items()
    if (function := function_of(member))
}
EVERYTHING = FUNCTIONS | {kind.__name__: kind for kind in public_classes()}


def test_every_public_name_is_described():
    faults = [(name, fault) for name, f in FUNCTIONS.items() for fault in faults_of_function(f)]
    for kind, is_direct in public_classes().items():
        faults += [(kind.__name__, fault) for fault in faults_of_class(kind, is_direct)]
    lines = [f"{EVERYTHING[name].__module__}: {name} {fault}" for name, fault in faults]
    assert not lines, "\n".join(sorted(lines))


def test_a_docstring_that_falls_short_is_found():
    def scaled(x, factor) -> float:
        """Scale a number.

        Parameters
        ----------
        x, y : float
            Numbers.
        factor : float
        """

    assert list(faults_of_function(scaled)) == [
        "does not describe factor",
        "describes y, which it does not take",
        "does not say what it returns",
    ]


@pytest.mark.parametrize("name", [n for n, o in EVERYTHING.items() if ">>>" in (o.__doc__ or "")])
def test_the_examples_give_what_they_show(name, tmp_path, monkeypatch):
    """They know the public names, and `onera_as` itself."""
    monkeypatch.chdir(tmp_path)  # the reader's working folder
    names = {"onera_as": onera_as} | {n.rpartition(".")[2]: o for n, o in public_objects().items()}
    example = doctest.DocTestParser().get_doctest(EVERYTHING[name].__doc__, names, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(example).failed == 0
