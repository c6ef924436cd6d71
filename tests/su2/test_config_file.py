"""The config reader against what SU2 8.5.0 did with each of these texts."""

import subprocess

import pytest
from support import SHARED, SU2_PROGRAMS, needs_shared, needs_su2

from onera_as import InputError
from onera_as.su2.formats.config import Config, groups, parse_options, tokens, with_options
from onera_as.su2.formats.outputs import OBJECTIVES


@pytest.mark.parametrize(
    "text",
    [
        "iter = 3 % was 4\n",
        "( ITER ) = 3\n ,,\n",
        "ITER= \\ ignored\n% between\n 3\n",
        "ITER= 3 \\",
        "% a comment does not go on \\\nITER= 3\n",
        "ITER= 3 % but a trailing one does \\\n 4\n",
    ],
)
def test_what_su2_accepts(text):
    assert parse_options(text, "c.cfg") == {"ITER": "3"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("AOA\u00a0= 1\n", r"line 1: 'AOA\\xa0' holds a character .* no-break space"),
        ("AOA= 1\nSOLVER= RANS # or EULER\n", "line 2: SU2 takes '#' .* comment with %"),
        ("AOA= 1\nMARKER_SYM= ( )\n", r"line 2: 'MARKER_SYM= \( \)' is not of the form"),
        ("MARKER_SYM=\n", "line 1"),
        ("# a comment elsewhere\n", "start it with %"),
        ("MACH NUMBER= 1\n", "line 1"),
        ("ITER= 3 % C:\\x\nAOA= 1\n", "line 1: SU2 takes the backslash"),
        ("AOA= 1\n\naoa= 1\n", "AOA twice, in lines 1 and 3"),
    ],
)
def test_what_su2_refuses_is_refused_with_the_line(text, expected):
    with pytest.raises(InputError, match=expected):
        parse_options(text, "c.cfg")


def test_a_past_runs_config_is_read_past_its_faults():
    config = Config.parse("stray\nMESH_FILENAME= C:\\m.su2\nAOA= 1\nAOA= 1\n", "c.cfg")
    assert config.options == {"MESH_FILENAME": "C:\\m.su2", "AOA": "1"}
    assert config.number("AOA") == 1


def test_values_are_split_as_su2_splits_them():
    assert tokens("( (wing) , {Tail}:1;2 )") == ["wing", "Tail", "1", "2"]
    assert tokens("'DRAG + 10 * pow(LIFT, 2)'") == ["DRAG + 10 * pow(LIFT, 2)"]
    assert groups("( 1, 0.5 );; (0,0.1) ;") == [["1", "0.5"], ["0", "0.1"]]


def test_changing_an_option_takes_its_continuations_and_leaves_the_rest():
    text = "% kept \\\nAOA= 1 % degrees\nDV_VALUE= 1, \\\n% 9,\n 2\nITER= 3\n"
    changed = with_options(text, {"DV_VALUE": "4", "ITER": None}, "ours")
    assert changed == "% kept \\\nAOA= 1 % degrees\n\n% ours\nDV_VALUE= 4\n"


@needs_shared
def test_a_tutorials_config():
    (path,) = (SHARED / "cases").glob("*NACA0012*.cfg")
    assert len(groups(Config.read(path).text("DEFINITION_DV"))) == 38


@needs_su2
def test_su2_knows_every_objective_of_the_list(tmp_path):
    names = [output.objective for output in OBJECTIVES.values()]

    def complaints(objectives):
        text = f"OBJECTIVE_FUNCTION= {', '.join(objectives)}\nNO_SUCH_OPTION= 1\n"
        (tmp_path / "c.cfg").write_text(text)
        command = [SU2_PROGRAMS["SU2_CFD"], "c.cfg"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        return run.stdout + run.stderr

    assert "OBJECTIVE_FUNCTION" in complaints([*names, "NO_SUCH_OBJECTIVE"])
    said = complaints(names)
    assert "NO_SUCH_OPTION" in said and "OBJECTIVE_FUNCTION" not in said
