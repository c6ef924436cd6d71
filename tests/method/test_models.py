import numpy as np
import pytest
from gradient_samples import matrix
from support import change_study, cli, new_study

from onera_as import analyze, run_campaign
from onera_as.models.analytic import Analytic, full_rank, rank_deficient
from onera_as.models.wrench.field import area_mean, log_stiffness
from onera_as.models.wrench.mesh import TriangleMesh, wrench_mesh
from onera_as.models.wrench.problem import Elasticity, Wrench


@pytest.fixture(scope="module")
def wrench():
    return Wrench()


def central_difference(function, x, direction, step):
    return (function(x + step * direction) - function(x - step * direction)) / (2 * step)


@pytest.mark.parametrize("delta", [2, 5, 50, 100])
def test_both_analytic_families_have_the_intrinsic_dimension_asked_for(delta):
    for a in (full_rank(100, delta), rank_deficient(100, delta)):
        assert (a**2).sum() / (a**2).max() == pytest.approx(delta)


@pytest.mark.parametrize("fidelity", ["high", "low"])
def test_the_analytic_gradient_is_that_of_the_value(fidelity):
    problem, (x, v) = Analytic(full_rank(6, 3)), np.random.default_rng(0).uniform(-1, 1, (2, 6))
    slope = central_difference(lambda p: problem.value(p, fidelity), x, v, 1e-6)
    assert problem.gradient(x, fidelity) @ v == pytest.approx(slope)


def test_the_analytic_problem_attains_its_beta_and_theta():
    problem, x = Analytic(rank_deficient(6, 3)), np.array([1, -1, 1, 0, 0, np.pi / 20])
    high, low = problem.gradient(x, "high"), problem.gradient(x, "low")
    assert (high @ high / 3, (high - low) @ (high - low) / 3) == pytest.approx((3, 0.05))


@pytest.mark.parametrize("triangles", [150, 423, 2197])
def test_the_mesh_fills_the_outline_with_well_shaped_triangles(triangles):
    mesh = wrench_mesh(triangles)
    corners = mesh.points[mesh.triangles]
    squares = ((corners - np.roll(corners, 1, axis=1)) ** 2).sum(axis=(1, 2))
    assert len(mesh.triangles) == triangles
    assert mesh.areas.sum() == pytest.approx(
        9.272588 if triangles == 2197 else 9.27, rel=4 / triangles
    )
    assert (4 * np.sqrt(3) * mesh.areas / squares).min() > 0.4
    assert np.ptp(mesh.points[mesh.loaded, 0]) == pytest.approx(1.4 + 2.338, abs=1e-3)


def test_the_wrench_has_the_published_displacement(wrench):
    assert wrench.high(np.zeros(2197))[0] == pytest.approx(-1802, rel=0.005)


def test_a_slender_beam_bends_as_beam_theory_says():
    # From the measured point at x = −4.1 to a wall at x = 0, 0.2 high, under a load of 1.
    x, y = np.meshgrid(np.linspace(-4.1, 0, 329), np.linspace(-0.1, 0.1, 17), indexing="ij")
    node = np.arange(x.size).reshape(x.shape)
    a, b, c, d = (n.ravel() for n in (node[:-1, :-1], node[1:, :-1], node[1:, 1:], node[:-1, 1:]))
    mesh = TriangleMesh(
        np.column_stack([x.ravel(), y.ravel()]),
        np.sort(np.vstack([np.column_stack([a, b, c]), np.column_stack([a, c, d])])),
        clamped=np.column_stack([node[-1, :-1], node[-1, 1:]]),
        loaded=np.column_stack([node[:-1, -1], node[1:, -1]]),
    )
    tip, _ = Elasticity(mesh).solve(np.full(len(mesh.triangles), np.log(5)))
    assert tip == pytest.approx(-(4.1**4) / (8 * 5 * 0.2**3 / 12), rel=0.02)


@pytest.mark.parametrize("fidelity", ["high", "low"])
def test_the_adjoint_is_the_gradient_and_sums_to_minus_f(wrench, fidelity):
    solve, (x, v) = getattr(wrench, fidelity), np.random.default_rng(0).normal(size=(2, 2197))
    value, gradient = solve(x)
    assert gradient.sum() == pytest.approx(-value, rel=1e-8)
    slope = central_difference(lambda p: solve(p)[0], x, v, 1e-3)
    assert gradient @ v == pytest.approx(slope, rel=1e-4)


def test_the_coarse_field_is_the_area_mean():
    fine, coarse = wrench_mesh(2197), wrench_mesh(423)
    mean = area_mean(fine, coarse)
    assert mean @ np.ones(2197) == pytest.approx(1)
    assert mean @ fine.centroids == pytest.approx(coarse.centroids, abs=0.02)
    assert area_mean(coarse, coarse).toarray() == pytest.approx(np.eye(423))


def test_the_field_has_its_covariance():
    centroids, factor = wrench_mesh(423).centroids, log_stiffness(423).factor
    expected = np.exp(-((centroids[:, None] - centroids) ** 2).sum(axis=2))
    assert np.abs(factor @ factor.T - expected).max() < 1e-10


def test_the_analytic_preset_goes_from_init_to_its_known_answer(tmp_path):
    new_study(tmp_path, "analytic", sampling={"m2": 150}, analytic={"variables": 12})
    status = cli("run", tmp_path, "--json")
    assert (status.status, status.json["done"]) == (0, 170)
    result = cli("estimate", tmp_path, "--json").json["outputs"]["f"]
    assert result["gradient_check"]["passed"]
    assert result["eigenvalues"][:3] == pytest.approx([0.5, 0.25, 0.125], rel=0.25)
    change_study(tmp_path, analytic={"theta2": 0.1})
    assert cli("status", tmp_path, "--json").json["done"] == 10


def test_the_wrench_preset_is_estimated_in_standard_coordinates(tmp_path):
    new_study(tmp_path, "wrench", sampling={"m1": 6, "m2": 0}, triangles={"high": 200, "low": 150})
    assert run_campaign(tmp_path, jobs=2, quiet=True).gradient_check.passed
    analysis = analyze(tmp_path)
    gradients, factor = analysis.samples["displacement"].high.gradients, log_stiffness(200).factor
    variance = np.mean(np.sum((gradients @ factor) ** 2, axis=1))
    assert matrix(analysis.subspaces["displacement"]).trace() == pytest.approx(variance)


@pytest.mark.parametrize(
    ("preset", "tables", "message"),
    [
        ("analytic", {"analytic": {"intrinsic_dimension": 200}}, "at most 100"),
        ("analytic", {"analytic": {"intrinsic_dimension": 1}}, "rank-deficient"),
        (
            "analytic",
            {"analytic": {"family": "rank-deficient", "intrinsic_dimension": 2.5}},
            "whole",
        ),
        ("wrench", {"triangles": {"low": 3000}}, "no more triangles than high"),
        ("wrench", {"triangles": {"low": 10}}, "150"),
    ],
)
def test_impossible_settings_are_refused(tmp_path, preset, tables, message):
    outcome = cli("run", new_study(tmp_path, preset, **tables))
    assert (outcome.status, message in outcome.err) == (2, True)
