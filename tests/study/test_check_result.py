import numpy as np
import pytest

from onera_as.campaign.gradient_check import OutputCheck

TRUE = [3.0, -4.0]


def test_a_wrong_scale_shows_in_the_size_and_not_in_the_direction():
    check = OutputCheck([3.3, -4.4], TRUE, typical=1.0, tolerance=0.02)
    assert (check.cosine, check.size_error, check.error) == pytest.approx((1, 0.1, 0.1))
    assert not check.passed


def test_a_turned_gradient_shows_in_the_direction_and_not_in_the_size():
    turn = np.array([[np.cos(0.3), -np.sin(0.3)], [np.sin(0.3), np.cos(0.3)]])
    check = OutputCheck((turn @ TRUE).tolist(), TRUE, typical=1.0, tolerance=0.02)
    assert (check.cosine, check.size_error) == pytest.approx((np.cos(0.3), 0))
    assert not check.passed


def test_one_large_derivative_does_not_hide_a_wrong_small_one():
    check = OutputCheck([100.0, 1.5], [100.0, 1.0], typical=1.0, tolerance=0.02)
    assert check.cosine > 0.9999
    assert check.error == pytest.approx(0.5)


def test_a_derivative_that_is_zero_by_chance_does_not_fail_the_check():
    assert OutputCheck([3.0, 0.001], [3.0, 0.0], typical=1.0, tolerance=0.02).passed


def test_a_gradient_of_something_constant_fails_with_finite_figures():
    check = OutputCheck([1.0, 1.0], [0.0, 0.0], typical=1.0, tolerance=0.02)
    assert np.isfinite([check.cosine, check.size_error]).all()
    assert not check.passed
