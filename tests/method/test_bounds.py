import numpy as np
import pytest
from gradient_samples import HALVING, draw, matrix, norm

from onera_as import InputError, estimate, sufficient_samples
from onera_as.subspace.bounds import further_per_pair, mf_error_bound, sf_error_bound

ROUND = {"variables": 50, "intrinsic_dimension": 2, "beta2": 4}


def test_counts_by_hand():
    counts = sufficient_samples(0.5, **ROUND, theta2=0.25, confidence=0.9, constant=3)
    assert counts.sf_expectation == 194  # 3 · 4 · 2 · ln 5 · 5 = 193.1
    assert counts.sf_probability == 393  # 2 · 4 · 2 · ln 160 · (4 + 5/6) = 392.5
    # m2 / m1 = 2.5² · max(1.5² / 1.25², 1 / 2.25) = 9
    assert counts.mf_expectation == (461, 4149)  # 4 · ln 100 · max(25, 3) = 460.5
    assert counts.mf_probability == (774, 6966)  # 4 · ln 1000 · (25 + 3) = 773.7


def test_the_other_branches_by_hand():
    assert further_per_pair(0.25, 4) == pytest.approx(4.25**2 / 18)
    counts = sufficient_samples(0.1, **ROUND, theta2=1e-4)
    assert counts.mf_expectation[0] == 25  # 100 · 0.02 · ln 100 · max(0.32, 2.673) = 24.6


def test_the_error_bounds_invert_the_counts():
    counts = sufficient_samples(0.01, **ROUND, theta2=0.25)
    assert sf_error_bound(counts.sf_expectation, 2, 4) == pytest.approx(0.0101, rel=1e-4)
    assert mf_error_bound(counts.mf_expectation[0], 2, 4, 0.25, 50) == pytest.approx(0.0101, 1e-4)


def test_equal_fidelities_need_one_pair_and_finitely_many_further_points():
    counts = sufficient_samples(0.5, **ROUND, theta2=0)
    assert counts.mf_probability == (1, counts.sf_probability)
    assert counts.mf_expectation == (1, 295)  # 2 · 2 · 4 · ln 100 · 4 = 294.7
    assert sufficient_samples(0.5, **ROUND).mf_expectation is None


def test_the_counts_suffice_on_the_analytic_problem():
    counts = sufficient_samples(0.5, variables=8, intrinsic_dimension=2, beta2=3, theta2=0.05)
    generator, exact = np.random.default_rng(0), HALVING.exact_moment
    for _ in range(20):
        sf = estimate(draw(generator, counts.sf_probability, 1)[0])
        mf = estimate(*draw(generator, *counts.mf_probability))
        assert max(norm(matrix(sf) - exact), norm(matrix(mf) - exact)) <= 0.5 * norm(exact)


@pytest.mark.parametrize(
    "change",
    [{"beta2": 0}, {"theta2": -1}, {"confidence": 1}, {"intrinsic_dimension": np.nan}],
)
def test_impossible_figures_are_refused(change):
    with pytest.raises(InputError, match=next(iter(change))):
        sufficient_samples(0.1, **ROUND | change)


def test_the_ridge_bound_is_attained_where_the_poincare_inequality_is():
    # f = 3 x₁ + sin(π x₂ / 2): leaving out x₂ loses its variance, which is 1/2.
    x2 = (np.arange(1000) + 0.5) / 500 - 1
    slopes = np.pi / 2 * np.cos(np.pi * x2 / 2)
    gradients = [[sign * 3, slope] for slope in slopes for sign in (1, -1)]
    assert estimate(gradients).ridge_error_bound(1, error=0) == pytest.approx(0.5)


def test_the_ridge_bound_adds_the_estimate_s_error_and_no_negative_eigenvalue():
    subspace = estimate([[4, 0, 0]], [[0, 3, 0]], [[0, 0, 1]])
    assert subspace.ridge_error_bound(1, distribution="gaussian", error=0.25) == pytest.approx(1.5)
    with pytest.raises(InputError, match="bootstrap"):
        subspace.ridge_error_bound(1)
