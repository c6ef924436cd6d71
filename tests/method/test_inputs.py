import numpy as np
import pytest
from scipy.linalg import sqrtm

from onera_as import InputError
from onera_as.inputs import Box, Gaussian

COVARIANCE = np.array([[4.0, 1.0, -0.5], [1.0, 1.0, 0.2], [-0.5, 0.2, 2.0]])
NORMAL = Gaussian.of([1, 2, 3], COVARIANCE, 3)


@pytest.mark.parametrize("inputs", [Box.of([0, -1, 2], 5, 3), NORMAL])
def test_standard_coordinates_go_both_ways_and_keep_the_chain_rule(inputs):
    z, slope = np.random.default_rng(0).uniform(-1, 1, (4, 3)), np.array([1.0, -2.0, 0.5])
    x = inputs.to_physical(z)
    assert inputs.to_normalized(x) == pytest.approx(z)
    assert z @ inputs.normalized_gradients(slope) == pytest.approx((x - inputs.centre) @ slope)


def test_a_gaussian_uses_the_symmetric_root():
    assert NORMAL.to_physical(np.eye(3)) - [1, 2, 3] == pytest.approx(sqrtm(COVARIANCE))


def test_gaussian_designs_have_the_mean_and_the_covariance():
    x = NORMAL.from_unit(np.random.default_rng(0).uniform(size=(100_000, 3)))
    assert x.mean(axis=0) == pytest.approx([1, 2, 3], abs=0.03)
    assert np.cov(x.T) == pytest.approx(COVARIANCE, abs=0.06)


def test_a_singular_covariance_is_ordinary():
    inputs = Gaussian.of(0, np.ones((4, 4)), 4)
    assert inputs.to_physical(np.array([2.0, 0, 0, 0])) == pytest.approx([1, 1, 1, 1])
    assert inputs.to_normalized(np.ones(4)) == pytest.approx([0.5] * 4)


def test_a_variable_in_tiny_units_is_not_lost():
    units = np.array([1e5, 1.0, 1e-6])
    root = Gaussian.of(0, COVARIANCE * np.outer(units, units), 3).to_physical(np.eye(3))
    assert root.T @ root / np.outer(units, units) == pytest.approx(COVARIANCE)


@pytest.mark.parametrize(
    ("mean", "covariance", "message"),
    [
        (0, [[1, 2], [2, 1]], "not positive semi-definite.*-1"),
        (0, [[1, 0], [0.5, 1]], "not symmetric"),
        (0, [1, 0], "Variable 2 has the variance 0"),
        (0, np.eye(3), "shape"),
        (0, [[1, 0], [0]], "not an array"),
        ([0, 0, 0], 1, "3 values for 2 variables"),
    ],
)
def test_what_is_no_distribution_is_refused(mean, covariance, message):
    with pytest.raises(InputError, match=message):
        Gaussian.of(mean, covariance, 2)
