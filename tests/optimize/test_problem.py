import pytest

from onera_as import InputError
from onera_as.optimize.problem import Problem

OUTPUTS = ("drag", "lift", "moment_z")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("lift>=0.27", [("lift", 1, 0.27)]),
        (" Lift ≥ .27 ", [("lift", 1, 0.27)]),
        ("0.27<lift", [("lift", 1, 0.27)]),
        ("moment_z <= −1E-2", [("moment_z", -1, -0.01)]),
        ("lift=baseline", [("lift", 0, 2.0)]),
        ("lift >= 0.95 * Baseline", [("lift", 1, 1.9)]),
        ("lift>=baseline*1.5 - 0.5", [("lift", 1, 2.5)]),
        ("1<=lift<=baseline+1", [("lift", 1, 1.0), ("lift", -1, 3.0)]),
    ],
)
def test_bounds_as_people_write_them(text, expected):
    bounds = Problem.of(OUTPUTS, "DRAG", None, text).constraints
    assert [(b.output, b.side, b.level({"lift": 2.0})) for b in bounds] == expected
    assert Problem.of(OUTPUTS, "drag", None, map(str, bounds)).constraints == bounds


@pytest.mark.parametrize(
    "text",
    [
        "lift",
        "lift>=",
        ">=1",
        "lift>=0,27",
        "lift>=0 27",
        "lift>=nan",
        "lift>=1e999",
        "lift=>1",
        "lift>=drag",
        "1<2",
        "lift>=95%",
    ],
)
def test_an_unreadable_bound_is_answered_with_examples(text):
    with pytest.raises(InputError, match=r"Write it as 'lift>=0\.27'"):
        Problem.of(OUTPUTS, "drag", None, text)


def test_a_misspelt_output_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'lift'"):
        Problem.of(OUTPUTS, "drag", None, "lfit>=1")


@pytest.mark.parametrize("goals", [(None, None), ("drag", "lift")])
def test_there_is_exactly_one_objective(goals):
    with pytest.raises(InputError, match="Name one output"):
        Problem.of(OUTPUTS, *goals, ())
