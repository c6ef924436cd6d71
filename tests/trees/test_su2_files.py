import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SHARED, needs_shared

from onera_as import InputError
from onera_as.files import read_text
from onera_as.su2.formats.config import Config
from onera_as.su2.formats.output_files import GradientFile, History
from onera_as.su2.trees.variables import read_variables

finite = st.floats(-1e12, 1e12)
spaces = st.sampled_from(["", " ", "\t", "   "])
su2_like_text = st.lists(
    st.sampled_from(
        [
            *(
                "DV_VALUE=",
                "DV_KIND=",
                "DV_PARAM=",
                "OPT_RELAX_FACTOR=",
                "FFD_SCALE=",
                "DEFINITION_DV=",
            ),
            *(
                "FFD_CONTROL_POINT_2D",
                '"VARIABLE"',
                '"GRADIENT"',
                '"rms[Rho]"',
                '"Inner_Iter"',
                "DRAG gradient",
            ),
            *(
                "\n",
                "\n",
                ",",
                ";",
                "(",
                ")",
                "|",
                "%",
                "\\",
                " ",
                "0",
                "1",
                "-2.5",
                "nan",
                "inf",
                "1e999",
            ),
        ]
    ),
    max_size=30,
).map("".join)


@given(
    st.lists(finite, min_size=1, max_size=8),
    st.floats(1e-3, 1e4),
    spaces,
    st.sampled_from([", ", ";", " ", ", \\\n"]),
    st.booleans(),
    st.randoms(),
)
def test_a_config_gives_its_design_however_it_is_laid_out(
    values, relax, space, comma, lower, random
):
    listed = comma.join(map(repr, values))
    lines = [
        f"DV_VALUE{space}={space}( {listed} ) % was 0.001",
        f"{space}OPT_RELAX_FACTOR={space}{relax!r}",
        "DV_KIND= " + ", ".join(["HICKS_HENNE"] * len(values)),
        "DV_PARAM= " + "; ".join(f"( 1, 0.{k + 1} )" for k in range(len(values))),
        "% DV_VALUE= 9, 9",
        "DV_VALUE_OLD= 7",
        "a stray line",
    ]
    random.shuffle(lines)
    text = "\n".join(lines)
    variables = read_variables(Config.parse(text.lower() if lower else text, "c.cfg"))
    assert variables.x.tolist() == [value * relax for value in values]
    assert variables.names[0] == "hicks_henne(1,0.1)"


def test_a_point_without_a_direction_takes_one_value_per_axis():
    text = "DV_KIND= FFD_CONTROL_POINT_2D\nDV_PARAM= (B, 3, 1, 0, 0)\nDV_VALUE= 0.1, 0.2"
    assert read_variables(Config.parse(text, "c")).names == ("point(3,1)+x", "point(3,1)+y")


def test_a_design_given_twice_is_refused():
    with pytest.raises(InputError, match="two different values"):
        read_variables(Config.parse("DV_VALUE= 1, 2\nDV_VALUE= 1, 3\n", "c"))


def history_text(rows, order, tecplot):
    names = [('"Inner_Iter"', '  "rms[Rho]"  ', '"CD"')[k] for k in order]
    lines = [
        ",".join(f"{(number, *row)[k]!r:>26}" for k in order) for number, row in enumerate(rows)
    ]
    header = ",".join(names)
    top = ['TITLE = "SU2"', f"VARIABLES = {header}", 'ZONE T= "a, b"'] if tecplot else [header]
    return "\n".join([*top, *lines, ""])


histories = (
    st.lists(st.tuples(finite, finite), min_size=2, max_size=6),
    st.permutations(range(3)),
    st.booleans(),
)


@given(*histories)
def test_history_columns_are_found_by_name(rows, order, tecplot):
    history = History.parse(history_text(rows, order, tecplot), "h")
    assert history.residual.tolist() == [residual for residual, _ in rows]
    assert (history.last["cd"], history.iterations, history.cut) == (rows[-1][1], len(rows), False)


@given(*histories, st.integers(2, 54))
def test_a_history_cut_anywhere_in_its_last_line_never_gives_a_partial_number(
    rows, order, tecplot, lost
):
    history = History.parse(history_text(rows, order, tecplot)[:-lost], "h")
    assert history.cut
    assert history.last["cd"] == rows[-2][1]


@given(st.lists(finite, min_size=1, max_size=8), st.sampled_from(["raw", "", "VARIABLES="]), spaces)
def test_each_spelling_of_a_gradient(values, spelling, space):
    if spelling == "raw":
        lines = ["LIFT gradient ", *map(repr, values)]
    else:
        header = f'{spelling}"VARIABLE"{space}, "GRADIENT"{space}, "FINDIFF_STEP"'
        lines = [header, *(f"{space}{k}{space}, {v!r}{space}, 0.001" for k, v in enumerate(values))]
    found = GradientFile.parse("\n".join([*lines, ""]), "g").gradients
    assert {name: v.tolist() for name, v in found.items()} == {"lift" * (spelling == "raw"): values}


def test_the_residual_that_su2_monitors_leads_wherever_it_stands():
    assert History.parse('"rms[U]","rms[P]"\n-1,-2\n', "h").residual.tolist() == [-2]


def test_a_gradient_file_that_a_spreadsheet_has_saved():
    text = 'VARIABLE  ;" ""GRADIENT"" ";" ""FINDIFF_STEP"" "\n0;0,5;0,001\n1;-2;0,001\n;;\n'
    assert GradientFile.parse(text, "g").gradients[""].tolist() == [0.5, -2]


@given(su2_like_text)
def test_any_text_is_read_or_refused_but_never_crashes(text):
    with contextlib.suppress(InputError):
        assert np.isfinite(read_variables(Config.parse(text, "c")).x).all()
    with contextlib.suppress(InputError):
        assert History.parse(text, "h").residual.ndim == 1
    with contextlib.suppress(InputError):
        assert all(values.ndim == 1 for values in GradientFile.parse(text, "g").gradients.values())


@needs_shared
@pytest.mark.parametrize(
    ("name", "output", "count", "first"),
    [
        ("oneram6/of_grad_cd.plt", "", 176, 0.00344906),
        ("wedge/of_grad_pt.dat", "", 6, 1.08138e-07),
        ("naca0012/of_grad_cd.csv", "", 242, 0.00748102),
        ("flame/of_grad.csv", "custom_objfunc", 10, -0.0002662311388737881),
        ("rae2822/of_grad_findiff_1E-4.plt", "drag", 38, -0.008583),
        ("pin-array/of_grad_findiff.csv", "avg_enthalpy_0", 1, -199999.9862164259),
    ],
)
def test_published_gradient_files(name, output, count, first):
    values = GradientFile.parse(read_text(SHARED / "su2-output" / name), name).gradients[output]
    assert (len(values), values[0]) == (count, first)


@needs_shared
@pytest.mark.parametrize(
    ("name", "rows", "first_residual", "is_adjoint"),
    [
        ("history_v5_tecplot.dat", 3548, -3.19385273, False),
        ("history_legacy_csv", 26, -1.29333974, False),
        ("history_v7_adjoint.csv", 11, -8.718764149954344, True),
    ],
)
def test_published_histories(name, rows, first_residual, is_adjoint):
    history = History.parse(read_text(SHARED / "su2-output/history" / name), name)
    assert (len(history.residual), history.residual[0]) == (rows, first_residual)
    assert (history.is_adjoint, history.cut) == (is_adjoint, False)
