import re

import numpy as np
import pandas as pd
import pytest
from sample_tables import designs, quadratic, table_of
from support import SHARED, cli, needs_shared

from onera_as import analyze, load_source
from onera_as.analysis.checks.fitness import fitness_warnings
from onera_as.tables.pairing import pair

M6 = SHARED / "gradients" / "onera-m6-euler.txt"
X = designs(60, 12)
F, G = quadratic(X)


def warnings(table, dimension=1, output="drag", **options):
    source = load_source(table, **options)
    return " ".join(fitness_warnings(source, pair(source.table, output), dimension))


@needs_shared
def test_the_public_m6_table_gives_the_published_figures_and_no_warning():
    outcome = cli("estimate", M6, "--json")
    assert (outcome.json["warnings"], outcome.err) == ([], "")
    for output, figures in (
        ("lift", [6.472, 6.362, 0.0552, 1.017, 1.35]),
        ("drag", [0.08125, 0.0464, 0.0254, 1.751, 3.41]),
    ):
        found = outcome.json["outputs"][output]
        ours = [
            found["trace"],
            *found["eigenvalues"][:2],
            found["intrinsic_dimension"],
            found["beta2"],
        ]
        assert ours == pytest.approx(figures, rel=4e-3)
    assert analyze(M6, bounds=(-0.05, 0.05)).warnings == ()


@needs_shared
@pytest.mark.parametrize(
    ("factor", "fault"),
    [
        (100, "by a scale"),
        (-1, "wrong sign"),
        ("x", "multiplied by its x"),
        (0.05, "per normalized variable"),
    ],
)
def test_the_public_m6_table_is_flagged_when_spoilt(factor, fault):
    table = pd.read_csv(M6)
    for output in ("dlift", "ddrag"):
        table[table.filter(like=output).columns] *= (
            table.filter(regex="^x").to_numpy() if factor == "x" else factor
        )
    found = analyze(table).warnings
    assert [w.partition(":")[0] for w in found if fault in w] == ["drag", "lift"]


@needs_shared
@pytest.mark.parametrize("rows", [2, 3, 6, 10, 30])
def test_small_parts_of_the_public_m6_table_raise_no_false_alarm(rows):
    table = load_source(M6).table
    for start in range(0, 8 * rows, rows):
        for output in ("drag", "lift"):
            assert re.fullmatch(
                "(.*too few.*)?",
                warnings(table[start : start + rows], 1, output, bounds=(-0.05, 0.05)),
            )


@pytest.mark.parametrize(("rows", "variables"), [(8, 50), (20, 2), (200, 1), (100, 10), (30, 3000)])
@pytest.mark.parametrize("draw", ["uniform", "normal"])
def test_sound_samples_raise_no_warning(rows, variables, draw):
    x = getattr(np.random.default_rng(1), draw)(size=(rows, variables))
    assert warnings(table_of(x)) == ""


def test_a_full_grid_is_no_path():
    grid = np.stack(np.meshgrid(*[[-1.0, 0.0, 1.0]] * 5), axis=-1).reshape(-1, 5)
    assert warnings(table_of(grid)) == ""


@pytest.mark.parametrize(
    ("gradients", "message"),
    [
        (300 * G, "they predict 300 times the changes between designs (cosine 1.00)"),
        (G / 2, "they predict 0.5 times"),
        (-G, "wrong sign, and predict -1 times"),
        (G * X, "multiplied by its x"),
        (G * (-1.0) ** np.arange(12), "in the same order"),
    ],
)
def test_gradients_that_disagree_with_the_values(gradients, message):
    assert message in warnings(table_of(X, gradients=gradients))


def test_gradients_per_normalized_variable_in_a_box_of_unequal_sides():
    widths = np.geomspace(0.03, 30, 12)
    table = table_of(X * widths, F, G)
    assert "per normalized variable" in warnings(table, bounds=(-widths, widths))
    assert warnings(table_of(X * widths, F, G / widths), bounds=(-widths, widths)) == ""


def test_low_fidelity_may_disagree_with_its_values_but_not_with_high_fidelity():
    assert warnings(table_of(X[:10]), low=table_of(X, 0.1 * F, 0.7 * G)) == ""
    assert "are 100 times the high-fidelity ones" in warnings(
        table_of(X[:10]), low=table_of(X, F, 100 * G)
    )


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_descent_is_a_path(shuffled):
    curvature = np.geomspace(0.05, 0.9, 12)
    x = X[0] * (1 - curvature) ** np.arange(25)[:, None]
    table = table_of(x, np.sum(curvature * x**2, axis=1) / 2, curvature * x)
    found = warnings(table.sample(frac=1, random_state=0) if shuffled else table)
    assert "25 designs look like an optimiser's path" in found
    assert "disagree" not in found


def test_bounds_that_do_not_match_the_designs():
    assert "60 of 60 designs lie outside" in warnings(table_of(X), bounds=(-0.05, 0.05))
    width = re.search(r"cover only (\S+) of the width", warnings(table_of(X), bounds=(-10, 10)))
    assert float(width[1]) == pytest.approx(0.1, rel=0.05)


def test_repeats_are_counted():
    assert warnings(table_of(X[[*range(60), 4, 4, 7]])).startswith(
        "3 of 63 rows repeat the x of an earlier one (design 5, 8)"
    )


def test_a_dominant_row_is_named_and_blamed_alone():
    gradients = G.copy()
    gradients[6] *= 30
    share = np.sum(gradients[6] ** 2) / np.sum(gradients**2)
    found = warnings(table_of(X, gradients=gradients))
    assert f"Design 7 carries {share:.0%}" in found
    assert "disagree" not in found


def test_too_few_rows_for_the_dimension_asked(tmp_path):
    table_of(X[:20]).to_csv(tmp_path / "t.csv")
    assert "too few" not in cli("estimate", tmp_path / "t.csv", "--dimension", 4).err
    # 2 · 5 · ln 12 = 24.8
    assert "asks for 25" in cli("estimate", tmp_path / "t.csv", "--dimension", 5).err
