import tracemalloc

import numpy as np
import pytest
from gradient_samples import HALVING, draw, matrix, norm, standard_errors_off
from hypothesis import given
from hypothesis import strategies as st

from onera_as import InputError, estimate

counts = st.integers(1, 12)


def outer_mean(rows):
    return np.mean([np.outer(row, row) for row in rows], axis=0)


def test_single_fidelity_by_hand():
    subspace = estimate([[3, 0], [0, -1], [-3, 0], [0, 1]])
    assert subspace.eigenvalues == pytest.approx([4.5, 0.5])
    assert subspace.eigenvectors == pytest.approx(np.eye(2))
    assert (subspace.estimator, subspace.m1, subspace.m2, subspace.theta2) == ("sf", 4, 0, None)
    assert subspace.intrinsic_dimension == pytest.approx(5 / 4.5)
    assert subspace.beta2 == pytest.approx(9 / 5)
    assert subspace.cumulative_energy == pytest.approx([0.9, 1.0])
    assert subspace.suggested_dimension == 2


def test_negative_eigenvalues_come_last_however_large():
    subspace = estimate([[4, 0, 0, 0]], [[0, 3, 0, 0]], [[0, 0, 1, 0]])
    assert subspace.eigenvalues == pytest.approx([16, 1, 0, -9])
    assert subspace.eigenvectors == pytest.approx(np.eye(4)[:, [0, 2, 3, 1]])
    assert subspace.is_indefinite
    assert (subspace.beta2, subspace.theta2) == pytest.approx((16 / 8, 25 / 8))


def test_the_projection_sets_them_to_zero_and_says_so():
    subspace = estimate([[4, 0, 0]], [[0, 3, 0]], [[0, 0, 1]], psd=True)
    assert subspace.eigenvalues == pytest.approx([16, 1, 0])
    assert subspace.clipped == pytest.approx(-9)
    assert not subspace.is_indefinite


@given(m1=counts, m2=counts, variables=st.integers(1, 40), order=st.sampled_from("CF"))
def test_any_shape_gives_all_eigenpairs_of_the_formula(m1, m2, variables, order):
    generator = np.random.default_rng([m1, m2, variables])
    high, extra = (np.array(generator.normal(size=(m, variables)), order=order) for m in (m1, m2))
    low = 0.5 * high[:, ::-1]
    before = [rows.copy() for rows in (high, low, extra)]
    for subspace, expected in (
        (estimate(high), outer_mean(high)),
        (estimate(high, low, extra), outer_mean(high) - outer_mean(low) + outer_mean(extra)),
    ):
        vectors = subspace.eigenvectors
        assert matrix(subspace) == pytest.approx(expected, abs=1e-12)
        assert vectors.T @ vectors == pytest.approx(np.eye(variables), abs=1e-12)
        assert (np.diff(subspace.eigenvalues) <= 0).all()
        assert vectors.max(axis=0) == pytest.approx(np.abs(vectors).max(axis=0))
    assert all(map(np.array_equal, before, (high, low, extra)))


def test_the_first_of_equally_large_components_is_positive():
    for sign in (1, -1):
        direction = estimate([[sign, -sign * (1 + 1e-13), 0]]).basis(1)[:, 0]
        assert direction == pytest.approx(np.array([1, -1, 0]) / np.sqrt(2))


def test_a_ridge_function_gives_its_plane():
    generator = np.random.default_rng(0)
    plane = np.linalg.qr(generator.normal(size=(30, 2)))[0]
    found = estimate(np.cos(generator.normal(size=(6, 30)) @ plane) @ plane.T).basis(2)
    assert found @ found.T == pytest.approx(plane @ plane.T, abs=1e-12)


def test_small_eigenvalues_of_one_fidelity_keep_their_digits():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    subspace = estimate(np.diag([1, 1e-5, 1e-10]) @ rotation)
    assert 3 * subspace.eigenvalues == pytest.approx([1, 1e-10, 1e-20], rel=1e-4, abs=0)


def test_both_estimators_are_unbiased_and_converge_as_the_square_root():
    generator, exact = np.random.default_rng(1), HALVING.exact_moment
    for sets in (slice(1), slice(3)):
        few, many = (
            [matrix(estimate(*draw(generator, m, 5 * m)[sets])) for _ in range(200)]
            for m in (10, 160)
        )
        assert standard_errors_off(few, exact) < 4
        gain = np.mean([norm(h - exact) for h in few]) / np.mean([norm(h - exact) for h in many])
        assert gain == pytest.approx(4, rel=0.15)


def test_equal_fidelities_leave_the_further_points_alone():
    high, _, extra = draw(np.random.default_rng(0), 4, 9)
    subspace = estimate(high, high, extra)
    assert subspace.theta2 == 0
    assert matrix(subspace) == pytest.approx(outer_mean(extra), abs=1e-13)


def test_very_many_variables_need_memory_of_the_order_of_the_data():
    rows = np.random.default_rng(0).normal(size=(12, 30_000))
    high, low, extra = rows[:3], 0.5 * rows[3:6], rows[6:]
    tracemalloc.start()
    subspace = estimate(high, low, extra, bootstrap=20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * rows.nbytes
    vectors = subspace.eigenvectors
    assert vectors.shape == (30_000, 12)
    applied = sum(s * g.T @ (g @ vectors) / len(g) for s, g in ((1, high), (-1, low), (1, extra)))
    assert np.abs(applied - vectors * subspace.eigenvalues).max() < 1e-10
    assert (subspace.eigenvalues < 0).sum() == 3


ONES = np.ones((6, 2))


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ([[1.0, 2.0]], {}, "one row per point"),
        ([np.empty((0, 3))], {}, "one row per point"),
        ([[[1, 2], [3]]], {}, "not an array of real numbers"),
        ([[["a", "b"]]], {}, "not an array of real numbers"),
        ([ONES * 1j], {}, "complex"),
        ([[[1, 2], [np.nan, 0]]], {}, "Row 1 of high is not finite"),
        ([ONES * 1e200], {}, "diverged"),
        ([0 * ONES], {}, "all zero"),
        ([ONES, 3 * ONES, ONES], {}, "far from high"),
        ([ONES, ONES], {}, "both low_paired and low_extra"),
        ([ONES, ONES[:2], ONES], {}, "same shape"),
        ([ONES, ONES, ONES.T], {}, "same number of columns"),
        ([ONES], {"estimator": "mf-fited"}, "Did you mean 'mf-fitted'"),
        ([ONES], {"estimator": "mf"}, "needs low_paired"),
        ([ONES[:2]] * 3, {"estimator": "mf-fitted"}, "3 or more"),
        ([ONES], {"estimator": "sf-linear"}, "go together"),
        ([ONES], {"points": ONES}, "go together"),
        ([ONES], {"estimator": "sf-linear", "points": ONES[:3]}, "a point per gradient"),
        ([ONES], {"bootstrap": True}, "number of replicates"),
        ([ONES], {"bootstrap": 50, "confidence": 95}, "below 1"),
        ([ONES], {"bootstrap": 50, "seed": -1}, "seed is -1"),
        ([ONES[:2]], {"bootstrap": 50}, "3 or more rows"),
    ],
)
def test_bad_input_is_named(arguments, options, message):
    with pytest.raises(InputError, match=message):
        estimate(*arguments, **options)


@pytest.mark.parametrize("dimension", [0, 3])
def test_a_basis_of_an_impossible_size_is_refused(dimension):
    with pytest.raises(InputError, match="from 1 to 2"):
        estimate(ONES).basis(dimension)
