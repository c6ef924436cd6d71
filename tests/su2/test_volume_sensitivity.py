"""`sensitivity = "volume"`: what it refuses, and its gradients from the real SU2."""

import numpy as np
import pandas as pd
import pytest
from support import cli, new_study, small_study

from onera_as.analysis.checks.run_records import run_warnings
from onera_as.campaign.folder import Campaign
from onera_as.errors import InputError
from onera_as.geometry.builtin import builtin_mesh
from onera_as.geometry.shape import Surface
from onera_as.su2.formats.config import Config
from onera_as.su2.formats.restart import read_restart, write_restart, write_sensitivity
from onera_as.su2.run.volume_sensitivity import add_sensitivity, project

VOLUME = {"kind": "continuous", "sensitivity": "volume"}
RUNS = pd.DataFrame({"design": [1], "fidelity": ["high"], "status": ["converged"]})


@pytest.mark.parametrize(
    ("tables", "named"),
    [
        ({"outputs": ["drag", "efficiency"]}, "and not efficiency"),
        ({"outputs": ["moment_y"]}, "A 2D case has no moment_y"),
        ({"su2": {"options": {"AXISYMMETRIC": "YES"}}}, "does not cover AXISYMMETRIC= YES"),
        ({"su2": {"options": {"GRID_MOVEMENT": "ROTATING_FRAME"}}}, "cover GRID_MOVEMENT"),
    ],
)
def test_what_it_cannot_serve_is_refused_by_name(tmp_path, tables, named):
    outcome = cli("run", small_study(tmp_path, adjoint=VOLUME, **tables), "--dry-run")
    assert outcome.status == 2
    assert named in outcome.err


def test_a_study_without_the_key_keeps_the_surface_formula_and_its_own_runs(tmp_path):
    folders = [
        new_study(tmp_path / str(sensitivity), "m6-paper", adjoint={"sensitivity": sensitivity})
        for sensitivity in (None, "surface", "volume")
    ]
    absent, surface, volume = (Campaign.open(f).store.baselines["high"].name for f in folders)
    assert absent == surface != volume
    assert Campaign.open(folders[0]).study.adjoint.uses_surface_formula


def test_the_sensitivity_replaces_su2s_and_leaves_the_solution_as_it_was(tmp_path):
    path, solution = tmp_path / "adjoint_cd.dat", np.array([1 / 3, 2.0])
    write_restart(path, {"Adjoint_Density": solution, "Sensitivity_x": np.zeros(2)})
    write_sensitivity(path, np.array([[1.0, 2.0], [3.0, 4.0]]))
    assert {name: column.tolist() for name, column in read_restart(path).items()} == {
        "Adjoint_Density": [1 / 3, 2.0],
        "Sensitivity_x": [1.0, 3.0],
        "Sensitivity_y": [2.0, 4.0],
    }


def test_a_solution_without_the_pressure_says_which_option_lost_it(tmp_path):
    mesh, path = builtin_mesh("naca0012"), tmp_path / "flow.dat"
    write_restart(path, dict(zip("xy", mesh.points.T, strict=True)))
    with pytest.raises(InputError, match=r"flow.dat does not hold Pressure .* PRIMITIVE"):
        add_sensitivity(mesh, Config("", {}), path, path)


@pytest.mark.parametrize(
    ("adjoint", "tolerance", "advice"),
    [
        ({"sensitivity": None}, 0.35, 'Set sensitivity = "volume" under [adjoint]'),
        ({}, 0.02, "tolerance = 0.35 under [check] suits it"),
        ({}, 0.35, "Do not trust its directions.\n"),
    ],
)
def test_a_failed_check_names_the_key_that_mends_it(tmp_path, adjoint, tolerance, advice):
    new_study(tmp_path, "m6-paper", adjoint=adjoint, check={"tolerance": tolerance})
    check = {"passed": False, "error": 0.9, "cosine": 0.4, "size_error": 0, "tolerance": tolerance}
    (warning,) = run_warnings(RUNS, {"drag": check}, Campaign.open(tmp_path).study)
    assert advice in f"{warning}\n"


def test_a_check_that_passes_by_a_wide_tolerance_still_warns_of_its_error():
    check = {"passed": True, "error": 0.2, "cosine": 0.99, "size_error": 0.1, "tolerance": 0.35}
    (warning,) = run_warnings(RUNS, {"drag": check})
    assert "passed its check, but is up to 20% off" in warning


def test_the_projection_follows_a_variable_that_turns_the_surface(tmp_path):
    def turned(x):
        return np.array([[0, 0], [np.cos(x[0]) - 1, np.sin(x[0])]])

    surface = Surface(np.array([3, 7]), np.array([[[0, 0], [0, 1.0]]]), turned)
    header = '"PointID","x","y","Sensitivity_x","Sensitivity_y","Surface_Sensitivity"\n'
    (file := tmp_path / "surface.csv").write_text(f"{header}7, 1, 0, 2, 5, 0\n3, 0, 0, 9, 9, 0\n")
    assert project(surface, np.array([0.5]), file) == pytest.approx(
        [5 * np.cos(0.5) - 2 * np.sin(0.5)]
    )
    file.write_text(f"{header}7, 1, 0, 2, 5, 0\n3, 0, 0, 9")
    with pytest.raises(InputError, match="lacks some of the moving points"):
        project(surface, np.array([0.5]), file)
