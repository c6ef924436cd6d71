import shutil

import pytest
from support import SHARED, cli, needs_shared, needs_su2, new_study

from onera_as.campaign.folder import Campaign
from onera_as.campaign.tasks import sampled_tasks
from onera_as.su2.formats.config import parse_options, tokens
from onera_as.su2.run.installation import Installation

STAGES = ("ffd_setup", "deform", "flow", "adjoint_drag", "adjoint_lift")
STAGES += ("projection_drag", "projection_lift")


@pytest.fixture
def no_su2(monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("SU2_RUN", raising=False)


def options(folder, fidelity="high"):
    outcome = cli("run", folder, "--dry-run")
    assert outcome.status == 0, outcome.err
    files = (folder / "dry-run" / fidelity).iterdir()
    return {file.stem: parse_options(file.read_text(), file.name) for file in files}


def refusal(folder):
    outcome = cli("run", folder, "--dry-run")
    assert outcome.status == 2
    return outcome.err


@pytest.mark.parametrize("preset", ["m6-paper", "m6-coarse", "naca0012"])
def test_fidelities_differ_in_the_cap_and_in_nothing_else(tmp_path, no_su2, preset):
    caps = Campaign.open(new_study(tmp_path, preset)).study.fidelity
    high, low = options(tmp_path, "high"), options(tmp_path, "low")
    assert set(high) == set(low) == set(STAGES)
    for stage in ("flow", "adjoint_drag", "adjoint_lift"):
        assert (int(high[stage].pop("ITER")), int(low[stage].pop("ITER"))) == (caps.high, caps.low)
    assert high == low


def test_deformation_carries_the_design_exactly_and_projection_a_step(tmp_path, no_su2):
    found = options(new_study(tmp_path, "m6-coarse"))
    design = sampled_tasks(Campaign.open(tmp_path).study)[0].x
    assert list(map(float, tokens(found["deform"]["DV_VALUE"]))) == design.tolist()
    assert tokens(found["projection_lift"]["DV_VALUE"]) == ["0.001"] * 50
    assert found["projection_lift"]["DV_PARAM"] == found["deform"]["DV_PARAM"]
    assert found["adjoint_lift"]["OBJECTIVE_FUNCTION"] == "LIFT"


def test_extra_options_replace_the_templates_and_stay_text(tmp_path, no_su2):
    extra = {
        "options": {"num_method_grad": "{{ 1 + 1 }}", "CFL_ADAPT_PARAM": [0.5, 1.5]},
        "stage_options": {"adjoint": {"CFL_ADAPT": False}},
    }
    found = options(new_study(tmp_path, "naca0012", su2=extra))
    assert found["flow"]["NUM_METHOD_GRAD"] == "{{ 1 + 1 }}"
    assert found["flow"]["CFL_ADAPT_PARAM"] == "( 0.5, 1.5 )"
    assert found["adjoint_drag"]["CFL_ADAPT"] == "NO"
    assert "CFL_ADAPT" not in found["flow"]


def with_template(folder, name, text):
    (folder / "mine").mkdir()
    (folder / "mine" / name).write_text(text)
    return new_study(folder, "naca0012", su2={"templates": "mine"})


def test_an_own_template_can_replace_one_block(tmp_path, no_su2):
    text = (
        '{% extends "builtin/base.cfg.j2" %}\n'
        "{% block numerics %}\n"
        "CONV_NUM_METHOD_FLOW= ROE\nCFL_NUMBER= {{ flow.mach }}\n{% endblock %}"
    )
    flow = options(with_template(tmp_path, "base.cfg.j2", text))["flow"]
    assert (flow["CONV_NUM_METHOD_FLOW"], flow["CFL_NUMBER"]) == ("ROE", "0.8")
    assert flow["SOLVER"] == "EULER"


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("flow.cfg.j2", "ITER= 5\n", "sets ITER"),
        ("flow.cfg.j2", "AOA= {{ flow.alpha }}\n", "alpha"),
        ("flow.cfg.j2", "\n{% if %}\n", "line 2"),
        ("flow.cfg.j2", "AOA= 1\nAOA= 2\n", "AOA twice"),
        ("flow.cfg.j2", '{% extends "flow.cfg.j2" %}', "extends itself"),
        ("flwo.cfg.j2", "AOA= 1\n", "flow.cfg.j2"),
    ],
)
def test_a_faulty_own_template_is_named(tmp_path, no_su2, name, text, expected):
    assert expected in refusal(with_template(tmp_path, name, text))


def test_a_wrong_marker_is_answered_with_the_meshs_own(tmp_path, no_su2):
    message = refusal(new_study(tmp_path, "m6-coarse", mesh={"walls": ["wing"]}))
    assert "no marker 'wing'" in message
    assert "WING, FARFIELD, SYMMETRY" in message


def test_a_marker_without_a_condition_is_refused(tmp_path, no_su2):
    message = refusal(new_study(tmp_path, "m6-coarse", mesh={"symmetry": None}))
    assert "no boundary condition for SYMMETRY" in message


def test_a_box_beside_the_surface_is_refused(tmp_path, no_su2):
    corners = [[2, -1], [3, -1], [3, 1], [2, 1]]
    message = refusal(new_study(tmp_path, "naca0012", ffd={"corners": corners}))
    assert "holds no surface points" in message
    assert "x from 0 to 1" in message


@needs_shared
def test_a_users_mesh_is_found_relative_to_the_study(tmp_path, no_su2):
    shutil.copy(SHARED / "meshes" / "mesh_NACA0012_inv.su2", tmp_path / "my section.su2")
    mesh = {"builtin": None, "file": "my section.su2", "walls": "airfoil", "farfield": "farfield"}
    found = options(new_study(tmp_path, "naca0012", mesh=mesh))
    assert tokens(found["flow"]["MARKER_EULER"]) == ["airfoil"]


@pytest.mark.parametrize("known", [True, False])
def test_a_version_dependent_option_is_written_only_where_known(tmp_path, monkeypatch, known):
    def complaints(_installation, asked):
        return [] if known or "WRT_RESTART_COMPACT" not in asked else ["invalid option name"]

    monkeypatch.setattr(Installation, "command", lambda *_: ["SU2_CFD"])
    monkeypatch.setattr(Installation, "complaints", complaints)
    adjoint = options(new_study(tmp_path, "naca0012"))["adjoint_drag"]
    assert adjoint.get("WRT_RESTART_COMPACT") == ("NO" if known else None)


@needs_su2
def test_an_option_that_su2_does_not_know_is_refused_before_any_run(tmp_path):
    assert "CFL_NUMBR" in refusal(
        new_study(tmp_path, "naca0012", su2={"options": {"CFL_NUMBR": 1}})
    )
