"""Studies that SU2 would accept, and then answer wrongly or not at all."""

import shutil

import numpy as np
import pytest
from support import DATA, change_study, cli, new_study

from onera_as.campaign.folder import Campaign
from onera_as.geometry.lattice import Lattice

THE_BOX = [[-0.05, -0.08], [1.05, -0.08], [1.05, 0.08], [-0.05, 0.08]]


@pytest.fixture(autouse=True)
def no_su2(monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("SU2_RUN", raising=False)


def study(folder, name):
    shutil.copy(DATA / "studies" / f"{name}.toml", folder / "study.toml")
    return folder


@pytest.mark.parametrize("flags", [["--dry-run"], []])
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("clockwise-box-called-valid", ["[ffd] corners", "counter-clockwise"]),
        ("fixed-cl", ["FIXED_CL_MODE", "target_lift", "--subject-to"]),
        ("hicks-henne", ["DEFINITION_DV", "init --from"]),
        ("huge-m2", ["[sampling] m2", "limit of 1,000,000"]),
        ("incompressible", ["INC_EULER", "compressible", "init --from"]),
        ("options-override-flow", ["REF_AREA= 0", "reference_area"]),
        ("unsteady", ["steady", "TIME_DOMAIN"]),
        ("wall-two-conditions", ["AIRFOIL", "MARKER_HEATFLUX and MARKER_ISOTHERMAL"]),
    ],
)
def test_it_is_refused_before_anything_runs(tmp_path, name, expected, flags):
    outcome = cli("run", study(tmp_path, name), *flags)
    assert outcome.status == 2
    assert [text for text in ("study.toml", *expected) if text not in outcome.err] == []
    assert [path.name for path in tmp_path.iterdir()] == ["study.toml"]


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"su2": {"options": {"MULTIZONE": True}}}, "single zone"),
        ({"su2": {"stage_options": {"adjoint": {"TIME_DOMAIN": True}}}}, "steady"),
        ({"su2": {"stage_options": {"flow": {"MACH_NUMBER": 0.5}}}}, "another flow"),
        ({"su2": {"options": {"DV_KIND": "HICKS_HENNE"}}}, "init --from"),
        ({"ffd": {"degree": [2000, 1]}}, "[ffd] degree: 2000 is past the limit of 100"),
        ({"sampling": {"m1": 10**9}}, "[sampling] m1: 1000000000 is past the limit"),
        (
            {"ffd": {"degree": [99, 99, 99], "corners": 2 * [[0, 0, 0], [1, 0, 0]] * 2}},
            "1,000,000 control points, and the limit is 20,000",
        ),
    ],
)
def test_others_of_the_same_kinds_are_refused(tmp_path, tables, expected):
    outcome = cli("run", new_study(tmp_path, "naca0012", **tables), "--dry-run")
    assert outcome.status == 2
    assert expected in outcome.err


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("box-cuts-surface-silently", ["i = 0 and i = 4", "frozen_i = [0, 4]"]),
        ("box-tears-surface", ["j = 0 and j = 1", "44 of its 96 points"]),
    ],
)
def test_a_box_that_tears_the_surface_is_warned_of(tmp_path, name, expected):
    outcome = cli("run", study(tmp_path, name), "--dry-run")
    assert outcome.status == 0
    assert [text for text in expected if text not in outcome.err] == []


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("box-cuts-surface-silently", {"ffd": {"frozen_i": [0, 4]}}),
        ("box-tears-surface", {"ffd": {"corners": THE_BOX}}),
        ("clockwise-box-called-valid", {"ffd": {"corners": THE_BOX}}),
        (
            "wall-two-conditions",
            {
                "su2": {
                    "options": {"MARKER_ISOTHERMAL": ["AIRFOIL", 300], "MARKER_HEATFLUX": "NONE"}
                }
            },
        ),
        ("huge-m2", {"sampling": {"m2": 1_000_000}}),
        ("ffd-degree-68", {}),
        ("su2-degree-2d", {}),
    ],
)
def test_with_its_remedy_it_passes_without_a_word(tmp_path, name, remedy):
    outcome = cli("run", change_study(study(tmp_path, name), **remedy), "--dry-run")
    assert (outcome.status, outcome.err) == (0, "")


@pytest.mark.parametrize("preset", ["m6-coarse", "naca0012"])
def test_the_presets_meet_no_objection(tmp_path, preset):
    campaign = Campaign.open(new_study(tmp_path, preset))
    assert campaign.study.objections(campaign.study_file) == []


def test_su2s_three_degrees_of_a_flat_box_mean_the_same_as_two(tmp_path):
    three = Campaign.open(study(tmp_path, "su2-degree-2d")).store.settings
    assert Campaign.open(change_study(tmp_path, ffd={"degree": [10, 1]})).store.settings == three


def test_the_weights_of_the_highest_degree_add_up_to_one():
    lattice = Lattice(np.array(THE_BOX), (100, 1), ((), ()))
    assert lattice.influence(np.array([[0.0, 0.0], [0.4, 0.05]])).sum(axis=1) == pytest.approx(1)


def test_options_that_replace_keys_or_do_nothing_are_named(tmp_path):
    text = study(tmp_path, "options-override-flow").joinpath("study.toml").read_text()
    (tmp_path / "study.toml").write_text(text.replace("REF_AREA=0\n", ""))
    outcome = cli("run", tmp_path, "--dry-run")
    assert outcome.status == 0
    assert "MULTIPOINT_MACH_NUMBER, MULTIPOINT_WEIGHT, OPT_CONSTRAINT" in outcome.err
    said = "The option MACH_NUMBER= 0.5 is what runs, in place of [flow] mach."
    assert said in outcome.err
    assert said in Campaign.open(tmp_path).study.caveats


def test_a_campaign_that_already_has_runs_may_go_on_with_a_warning(tmp_path):
    store = Campaign.open(study(tmp_path, "wall-two-conditions")).store
    (tmp_path / "results" / store.series("high")).mkdir(parents=True)
    outcome = cli("run", tmp_path, "--dry-run")
    assert outcome.status == 0
    assert "Warning: The marker AIRFOIL has two boundary conditions" in outcome.err
