"""What the scripts of SU2 8.5.0 wrote for one aerofoil. Each method checks the others."""

import shutil

import numpy as np
import pytest
from run_trees import numbers, remove, set_options
from support import DATA

import onera_as
from onera_as.su2.formats.output_files import History
from onera_as.su2.trees.folders import File
from onera_as.su2.trees.logs import logged_history

TREES = DATA / "su2-8.5.0-trees"


def baseline(name, output="drag"):
    """x, the value and the gradient of the first design."""
    return numbers(onera_as.harvest(TREES / name), output)[0]


@pytest.mark.parametrize(
    "name", ["finite_differences", "optimised_by_differences", "tecplot_multiblock"]
)
@pytest.mark.parametrize("output", ["drag", "moment_z"])
def test_every_method_gives_what_direct_differentiation_gives(name, output):
    exact = baseline("direct_differentiation", output)
    assert exact[:2].tolist() == [0, 0]
    np.testing.assert_allclose(baseline(name, output), exact, rtol=2e-4)


def test_the_discrete_adjoint_script_has_the_gradient_and_says_why_it_has_no_value():
    source = onera_as.load_source(TREES / "discrete_adjoint")
    expected = baseline("direct_differentiation")
    expected[2] = np.nan
    np.testing.assert_allclose(numbers(source.table), [expected], rtol=1e-5)
    assert source.table["cause"][0].startswith("no value of drag: history_direct.csv has no")


def test_the_continuous_adjoint_script():
    table = onera_as.harvest(TREES / "continuous_adjoint")
    assert table["status"].tolist() == ["capped"]
    assert numbers(table)[0, [0, 1, 3, 4]].tolist() == [0, 0, -0.113127, -0.0550711]


@pytest.mark.parametrize(
    ("name", "output", "terms"),
    [
        ("custom_objective", "custom_objfunc", {"drag": 1, "lift": 0.1}),
        ("combined_objective", "combo", {"drag": 2, "moment_z": 0.5}),
    ],
)
def test_a_weighted_objective_is_the_sum_of_its_terms(name, output, terms):
    parts = (weight * baseline("direct_differentiation", term) for term, weight in terms.items())
    np.testing.assert_allclose(baseline(name, output), sum(parts), rtol=1e-5)


def test_a_combined_value_takes_the_adjoints_weights_or_stays_empty(tmp_path):
    case = shutil.copytree(TREES / "combined_objective", tmp_path / "case")
    set_options(case, "**/ADJOINT_COMBO/*.cfg", OBJECTIVE_WEIGHT="3.0, 0.0")
    table = onera_as.harvest(case)
    assert table["combo"].tolist() == pytest.approx(3 * table["drag"])
    set_options(case, "**/ADJOINT_COMBO/*.cfg", MARKER_MONITORING="( foil, flap )")
    source = onera_as.load_source(case)
    assert source.table["combo"].isna().all() and "weight its terms" in source.warnings[0]


@pytest.mark.parametrize(
    ("name", "output"),
    [
        ("tecplot_multiblock", "drag"),
        ("fixed_lift", "drag"),
        ("combined_objective", "combo"),
        ("incompressible", "lift"),
    ],
)
def test_an_optimisers_first_step_changes_the_value_as_its_gradients_say(name, output):
    source = onera_as.load_source(TREES / name)
    first, second = numbers(source.table, output)
    predicted = (first[3:] + second[3:]) / 2 @ (second[:2] - first[:2])
    assert predicted == pytest.approx(second[2] - first[2], rel=0.03)
    assert source.warnings == () and "condition" not in source.table


def test_optimising_by_differences_spoils_the_designs_that_have_a_gradient():
    table = onera_as.harvest(TREES / "optimised_by_differences")
    assert table["status"].tolist() == ["converged", "error", "converged"]
    assert table["drag"].notna().tolist() == [True, False, True]


def test_a_fixed_lift_log_is_read_up_to_the_step_that_leaves_the_target():
    log = TREES / "fixed_lift/DESIGNS/DSN_001/DIRECT/log_Direct.out"
    text = logged_history(File(str(log), log.name, log.stat().st_size))
    assert History.parse(text, log.name).last["inner_iter"] == 301


def test_a_gradient_whose_adjoint_left_no_trace_is_unchecked(tmp_path):
    case = shutil.copytree(TREES / "discrete_adjoint", tmp_path / "case")
    remove(case, "history_adjoint.csv")
    assert onera_as.harvest(case)["status"].tolist() == ["unchecked"]


def test_a_raw_gradient_without_its_last_line_end_is_in_doubt(tmp_path):
    case = shutil.copytree(TREES / "custom_objective", tmp_path / "case")
    (case / "of_grad_custom.csv").write_text("CUSTOM_OBJFUNC gradient\n0.5\n-1.2")
    assert "may be cut short" in onera_as.load_source(case).warnings[0]
