"""Small trees that were once misread. Their drag and lift are known functions of x."""

import shutil

import numpy as np
import pytest
from run_trees import numbers, remove, set_options
from support import DATA

import onera_as

TREES = DATA / "misread-trees"
# x, drag and its gradient at the four designs.
DRAG = np.array(
    [
        [0, 0, 0.02, 0.2, -0.1],
        [-0.002, 0.001, 0.019525, 0.18, -0.09],
        [-0.003, 0.004, 0.019125, 0.17, -0.06],
        [-0.006, 0.005, 0.018605, 0.14, -0.05],
    ]
)
LIFT_AT_THE_BASELINE = [0, 0, 0.4, 2, 3]


def load(name):
    return onera_as.load_source(TREES / name)


@pytest.fixture
def copy(tmp_path):
    return lambda name: shutil.copytree(TREES / name, tmp_path / "case")


@pytest.mark.parametrize(
    ("name", "output", "designs"),
    [
        ("multiblock-fake-conditions/case", "drag", 4),
        ("multiblock-fake-conditions/fado", "surface_pressure_drop", 3),
        ("objective-value-column-unknown/case", "surface_species_variance", 3),
        ("objective-value-column-unknown/total-temperature", "surface_total_temperature", 3),
        ("tecplot-backslash-header/case", "drag", 4),
        ("standalone-script-folder/adjoint", "drag", 1),
        ("standalone-script-folder/differences", "drag", 1),
        ("directdiff-seed-as-x/case", "drag", 1),
    ],
)
def test_ordinary_output_is_read_whole_and_without_a_warning(name, output, designs):
    source = load(name)
    np.testing.assert_allclose(numbers(source.table, output), DRAG[:designs])
    assert set(source.table["status"]) == {"converged"}
    assert "condition" not in source.table and source.warnings == ()


@pytest.mark.parametrize(
    "name", ["standalone-script-folder/differences", "directdiff-seed-as-x/case"]
)
def test_a_table_of_all_outputs_gives_the_lift_too(name):
    np.testing.assert_allclose(numbers(load(name).table, "lift"), [LIFT_AT_THE_BASELINE])


def test_the_values_of_a_shape_that_was_deformed_twice_are_left_out():
    source = load("findiff-values-of-doubled-shape/case")
    np.testing.assert_allclose(numbers(source.table), [DRAG[0], [-0.004, 0.002, *[np.nan] * 3]])
    assert np.isnan(source.table["lift"][1])
    assert "no values or gradients" in source.table["cause"][1] and "DSN_002" in source.warnings[0]


def test_a_baseline_that_an_earlier_optimisation_named_is_not_deformed_twice(copy):
    case = copy("tecplot-backslash-header/case")
    set_options(case, "**/config_DSN.cfg", MESH_FILENAME="foil_deform.su2")
    set_options(case, "DESIGNS/DSN_00[234]/*/*.cfg", MESH_FILENAME="foil_deform_deform.su2")
    np.testing.assert_allclose(numbers(onera_as.harvest(case)), DRAG)


def test_a_history_without_forces_says_what_it_lacks():
    source = load("history-without-forces/case")
    np.testing.assert_allclose(numbers(source.table)[:, 3:], DRAG[:, 3:])
    assert source.table["drag"].isna().all()
    said = "DIRECT/history_direct.csv has no column CD (HISTORY_OUTPUT lacks AERO_COEFF)"
    assert said in source.warnings[0] and all(said in cause for cause in source.table["cause"])


def test_an_objective_with_no_known_column_says_so(copy):
    case = copy("objective-value-column-unknown/case")
    set_options(case, "*/*/duct.cfg", OBJECTIVE_FUNCTION="NOISE")
    for path in case.glob("*/DOT/of_grad.csv"):
        path.write_text("NOISE gradient\n" + path.read_text().partition("\n")[2])
    assert "no value of noise: DIRECT/history.csv" in onera_as.load_source(case).warnings[0]


def test_the_logs_of_su2_5_give_the_values(copy):
    expected = DRAG[:3].copy()
    expected[2, 3:] = np.nan
    np.testing.assert_allclose(numbers(load("old-logs-values-missing/case").table), expected)

    case = copy("old-logs-values-missing/case")
    for log in case.glob("**/log_Direct.out"):
        log.write_text("Exit Success (SU2_CFD)\n")
    source = onera_as.load_source(case)
    assert "no value of drag" in source.warnings[0]
    assert not any("Values without" in note for note in source.notes)


def test_a_script_that_ran_on_a_deformed_mesh_is_not_put_at_the_baseline(copy):
    case = copy("standalone-script-folder/adjoint")
    set_options(case, "*.cfg", MESH_FILENAME="mesh_out.su2")
    with pytest.raises(onera_as.InputError, match="ran on a deformed mesh"):
        onera_as.harvest(case)


def test_a_design_that_nothing_shows_to_be_in_the_mesh_is_in_doubt(copy):
    case = copy("standalone-script-folder/adjoint")
    design = {"DV_KIND": "HICKS_HENNE, HICKS_HENNE", "DV_PARAM": "(0, 0.4); (1, 0.6)"}
    set_options(case, "config_CFD*.cfg", **design, DV_VALUE="0.1, 0.2", DV_VALUE_NEW=None)
    remove(case, "case.cfg")
    assert "seems undeformed" in onera_as.load_source(case).warnings[0]


def test_the_baseline_of_a_tree_is_its_undeformed_design():
    goal = {"minimize": "drag", "subject_to": "lift>=baseline"}
    optimum = onera_as.optimize_design(TREES / "baseline-is-midrange" / "case", **goal)
    assert optimum.baseline.predicted == pytest.approx({"drag": 0.02, "lift": 0.4}, rel=1e-4)
    assert optimum.predicted["drag"] == pytest.approx(0.018605, rel=1e-4)
