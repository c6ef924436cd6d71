"""The real SU2, on the NACA 0012."""

import pytest
from support import (
    SHARED,
    change_study,
    cli,
    needs_shared,
    needs_su2,
    needs_su2_ad,
    new_study,
    small_study,
)

import onera_as
from onera_as.su2.run.installation import Installation

pytestmark = needs_su2
QUICK = {
    "sampling": {"m1": 1, "m2": 1},
    "fidelity": {"high": 20, "low": 10, "baseline": 60},
    "check": {"enabled": False},
}


def numbers(folder, *, tiny=True, **tables):
    study = small_study(folder, **tables) if tiny else new_study(folder, "naca0012", **tables)
    assert onera_as.run_campaign(study, quiet=True).done == 3
    return onera_as.harvest(folder).filter(regex=r"^(d_)?(drag|lift)(_\d+)?$").to_numpy()


@pytest.mark.parametrize("kind", ["continuous", pytest.param("discrete", marks=needs_su2_ad)])
def test_both_back_ends_give_the_same_values_and_gradients(tmp_path, kind):
    module = "pysu2ad" if kind == "discrete" else "pysu2"
    if module not in Installation.find().modules:
        pytest.skip(f"{module} does not load in this Python")
    programs, python = (
        numbers(tmp_path / backend, **QUICK, adjoint={"kind": kind}, su2={"backend": backend})
        for backend in ("executables", "pysu2")
    )
    assert programs.shape == (3, 22)
    assert programs.all()
    assert python == pytest.approx(programs, rel=1e-7)


@needs_su2_ad
def test_the_meshs_derivatives_stand_in_for_su2s_deformation_and_projection(tmp_path):
    by_su2, by_us = (
        numbers(
            tmp_path / str(on),
            tiny=False,
            **QUICK,
            adjoint={"kind": "discrete"},
            ffd={"precompute": on},
        )
        for on in (False, True)
    )
    assert list((tmp_path / "False").glob("work/*/*/projection_drag.log"))
    assert not list((tmp_path / "True").glob("work/*/*/projection_drag.log"))
    assert by_us == pytest.approx(by_su2, rel=0.02, abs=2e-3)


@needs_su2_ad
def test_a_nonlinear_deformation_is_left_to_su2(tmp_path):
    two_steps = {"options": {"DEFORM_NONLINEAR_ITER": 2}}
    numbers(
        tmp_path, **QUICK, adjoint={"kind": "discrete"}, ffd={"precompute": True}, su2=two_steps
    )
    assert len(list(tmp_path.glob("work/*/*/deform.log"))) == 3


@needs_su2_ad
def test_the_preset_passes_its_own_check_and_on_a_deformed_section(tmp_path):
    new_study(tmp_path, "naca0012")
    outcome = cli("check-gradients", tmp_path, "--json")
    assert (outcome.status, outcome.json["steps"]) == (0, [2e-5]), outcome.out
    deformed = ("check-gradients", tmp_path, "--design", 1, "--random-directions", 1)
    outcome = cli(*deformed, "--json")
    assert outcome.status == 0, outcome.out
    assert outcome.json["directions"] == ["trailing-edge row", "random 1"]
    assert cli(*deformed, "--tolerance", 1e-9, "--one-step").status == 1


@needs_shared
def test_the_continuous_adjoint_on_a_users_mesh_points_the_right_way(tmp_path):
    file = str(SHARED / "meshes" / "mesh_NACA0012_inv.su2")
    mesh = {"builtin": None, "file": file, "walls": "airfoil", "farfield": "farfield"}
    new_study(
        tmp_path, "naca0012", mesh=mesh, adjoint={"kind": "continuous", "sensitivity": "volume"}
    )
    check = onera_as.check_gradients(tmp_path, step=1e-5, other_steps=False, jobs=2, quiet=True)
    assert min(output.cosine for output in check.outputs.values()) >= 0.98


def test_cells_that_su2_inverts_without_a_word_fail_the_design(tmp_path):
    new_study(tmp_path, "naca0012", **QUICK, adjoint={"kind": "continuous"})
    change_study(
        tmp_path, bounds={"lower": [0.5] * 5 + [-0.6] * 5, "upper": [0.6] * 5 + [-0.5] * 5}
    )
    assert cli("run", tmp_path).status == 1
    assert {failure.status for failure in onera_as.campaign_status(tmp_path).failures} == {
        "inverted_cells"
    }
