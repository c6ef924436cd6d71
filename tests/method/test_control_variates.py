import numpy as np
import pandas as pd
import pytest
from gradient_samples import HALVING, draw, matrix, norm, standard_errors_off
from support import SHARED, needs_shared

from onera_as import InputError, estimate
from onera_as.subspace.linear_model import cross_fitted
from onera_as.subspace.moments import covariance, weighted_moment


def mean_errors(trials, exact):
    return np.mean([[norm(matrix(s) - exact) for s in trial] for trial in trials], axis=0)


def test_covariance_is_that_of_the_outer_products():
    f, g, _ = draw(np.random.default_rng(0), 7, 1)
    entries = zip(*(np.einsum("mi,mj->ijm", r, r).reshape(-1, 7) for r in (f, g)), strict=True)
    assert covariance(f, g) == pytest.approx(sum(np.cov(a, b)[0, 1] for a, b in entries))


def test_a_rescaled_low_fidelity_is_as_good_as_high_at_every_point():
    everywhere = np.random.default_rng(0).normal(size=(40, 5))
    low = -0.5 * everywhere
    subspace = estimate(everywhere[:4], low[:4], low[4:], estimator="mf-fitted")
    assert subspace.weight == pytest.approx(4)
    assert matrix(subspace) == pytest.approx(matrix(estimate(everywhere)))


def test_a_constant_low_fidelity_gets_no_weight():
    high, constant = draw(np.random.default_rng(0), 6, 1)[0], np.full((6, 8), 0.1)
    subspace = estimate(high, constant, constant, estimator="mf-fitted")
    assert subspace.weight == 0
    assert matrix(subspace) == pytest.approx(matrix(estimate(high)))


def test_a_useless_low_fidelity_harms_the_paper_s_estimator_only():
    generator, trials = np.random.default_rng(0), []
    for _ in range(200):
        high, (_, low, extra) = draw(generator, 10, 1)[0], draw(generator, 10, 90)
        trials.append([estimate(high, low, extra, estimator=e) for e in ("sf", "mf", "mf-fitted")])
    sf, mf, fitted = mean_errors(trials, HALVING.exact_moment)
    assert fitted < 1.05 * sf
    assert mf > 1.3 * sf


def test_a_fixed_weight_with_reused_pairs_is_unbiased():
    generator = np.random.default_rng(0)
    estimates = [weighted_moment(*draw(generator, 3, 5), 0.7) for _ in range(2000)]
    assert standard_errors_off(estimates, HALVING.exact_moment) < 4


@pytest.mark.parametrize(("distribution", "variance"), [("uniform", 1 / 3), ("gaussian", 1.0)])
def test_the_linear_model_is_exact_for_a_quadratic(distribution, variance):
    generator = np.random.default_rng(0)
    hessian, slope = np.cov(generator.normal(size=(5, 9))), generator.normal(size=5)
    z = generator.uniform(-1, 1, (20, 5)) if variance < 1 else generator.normal(size=(20, 5))
    subspace = estimate(
        slope + z @ hessian, estimator="sf-linear", points=z, distribution=distribution
    )
    exact = np.outer(slope, slope) + variance * hessian @ hessian
    assert matrix(subspace) == pytest.approx(exact, abs=1e-3)


def test_no_row_is_predicted_by_a_model_that_saw_it():
    z, gradients = np.random.default_rng(0).uniform(-1, 1, (2, 25, 4))
    changed = gradients + 5 * (np.arange(25) == 3)[:, None]
    before, after = (cross_fitted(g, z, "uniform").predicted for g in (gradients, changed))
    assert after[3] == pytest.approx(before[3])
    assert after[4] != pytest.approx(before[4])


def test_the_linear_model_is_unbiased_where_it_is_wrong():
    generator = np.random.default_rng(0)
    estimates = [
        matrix(estimate(1 + z**3, estimator="sf-linear", points=z))
        for z in generator.uniform(-1, 1, (300, 6, 2))
    ]
    assert standard_errors_off(estimates, 1 + np.eye(2) / 7) < 3.5


def test_the_linear_model_works_in_the_span_of_few_samples():
    z = np.random.default_rng(0).uniform(-1, 1, (8, 20_000))
    subspace = estimate(np.ones_like(z), estimator="sf-linear", points=z)
    assert subspace.eigenvalues == pytest.approx([20_000, *np.zeros(15)], abs=1e-6)


@pytest.mark.parametrize(
    ("change", "distribution", "message"),
    [
        (lambda z: 2 * z, "uniform", "reaches"),
        (lambda z: 0.05 * z, "uniform", "mean square"),
        (lambda z: z * [0.1, *[1] * 29], "uniform", "variable 1 has another spread"),
        (np.abs, "uniform", "off centre"),
        (lambda z: z, "gaussian", "mean square"),
        (lambda z: z, "normal", "'uniform' or 'gaussian'"),
    ],
)
def test_points_from_another_distribution_are_refused(change, distribution, message):
    z = np.random.default_rng(0).uniform(-1, 1, (100, 30))
    with pytest.raises(InputError, match=message):
        estimate(z, estimator="sf-linear", points=change(z), distribution=distribution)


@needs_shared
def test_the_public_m6_drag_gains_from_the_linear_model():
    table = pd.read_csv(SHARED / "gradients" / "onera-m6-euler.txt", skipinitialspace=True)
    z, drag = table.filter(regex="^x").to_numpy() / 0.05, table.filter(regex="^ddrag").to_numpy()
    generator, apart = np.random.default_rng(0), []
    for _ in range(25):
        halves = generator.permutation(297)[:200].reshape(2, 100)
        plain = [matrix(estimate(drag[i])) for i in halves]
        linear = [matrix(estimate(drag[i], estimator="sf-linear", points=z[i])) for i in halves]
        apart.append([norm(np.subtract(*plain)), norm(np.subtract(*linear))])
    assert np.divide(*np.mean(apart, axis=0)) >= 1.4
