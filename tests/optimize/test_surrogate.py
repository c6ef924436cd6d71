import numpy as np
import pandas as pd
import pytest
from ridge_problems import Bowl, table_of

from onera_as import optimize_design
from onera_as.optimize.surrogates.kriging import fit_kriging
from onera_as.optimize.surrogates.quadratic import Quadratic
from onera_as.optimize.surrogates.ridge import Data, best_rank, fit_ridge

BOWL = Bowl(30, 6)


def fitted(table):
    return optimize_design(table, minimize="drag", bounds=(-1, 1))


def true_error(predict):
    unseen = np.random.default_rng(9).uniform(-1, 1, (300, 30))
    return np.sqrt(np.mean([(predict(x) - BOWL(x)["drag"][0]) ** 2 for x in unseen]))


def noisy_data(rows, value_noise, gradient_noise):
    random = np.random.default_rng(1)
    z = random.uniform(-1, 1, (rows, 30))
    values, gradients = map(np.array, zip(*(BOWL(row)["drag"] for row in z), strict=True))
    return Data(
        z,
        values + random.normal(0, value_noise, rows),
        gradients + random.normal(0, gradient_noise, z.shape),
    )


def test_the_rank_is_that_of_the_curvature():
    assert best_rank(noisy_data(20, 0, 0)) == 6


def test_exact_values_correct_biased_gradients():
    data = noisy_data(100, 0, 1e-3)
    biased = Data(data.z, data.values, 1.3 * data.gradients)
    one_value = Data(data.z, np.r_[data.values[0], np.full(99, np.nan)], biased.gradients)
    without = fit_ridge(one_value, 6)
    without += float(np.mean(data.values - without.value(data.z)))
    assert true_error(fit_ridge(biased, 6).value) < 0.2 * true_error(without.value)


def test_noisy_values_do_not_spoil_exact_gradients():
    # Only the constant needs them, and its standard error is 0.1 / √100.
    assert true_error(fit_ridge(noisy_data(100, 0.1, 0), 6).value) < 0.03


@pytest.mark.parametrize("seed", [0, 1], ids=["paired", "unpaired"])
def test_low_fidelity_rows_make_up_for_too_few_high_ones(seed):
    def cheap(x):
        value, gradient = BOWL(x)["drag"]
        return {"drag": (0.8 * value + 3 + 0.1 * x[0], 0.8 * gradient + 0.1 * np.eye(30)[0])}

    high = table_of(lambda x: {"drag": BOWL(x)["drag"]}, 30, 4)
    low = table_of(cheap, 30, 40, fidelity="low", seed=seed)
    low["design"] += 100 * seed
    alone, helped = fitted(high), fitted(pd.concat([high, low], ignore_index=True))
    assert true_error(lambda x: alone.surrogate(x)["drag"][0]) > 0.01
    assert true_error(lambda x: helped.surrogate(x)["drag"][0]) < 1e-8
    assert helped.fits["drag"]["low_rows"] == 40
    assert helped.predicted["drag"] == pytest.approx(1)


def test_a_useless_low_fidelity_does_no_harm():
    random = np.random.default_rng(0)
    low = table_of(lambda x: {"drag": (0.0, random.normal(size=30))}, 30, 40, fidelity="low")
    high = table_of(lambda x: {"drag": BOWL(x)["drag"]}, 30, 12)
    optimum = fitted(pd.concat([high, low], ignore_index=True))
    assert optimum.fits["drag"]["low_rows"] == 0
    assert optimum.predicted["drag"] == pytest.approx(1)


def test_a_function_that_is_no_quadratic_brings_a_warning():
    def waves(x):
        return {"drag": (np.sin(5 * x).sum(), 5 * np.cos(5 * x))}

    assert any(
        "surrogate is poor" in warning for warning in fitted(table_of(waves, 5, 40)).warnings
    )


@pytest.mark.parametrize(("change", "holds"), [([1.0, -4, 6], True), ([-1.0, -4, 6], False)])
def test_a_secant_update_keeps_the_hessian_positive_and_fits_where_it_can(change, holds):
    before = Quadratic(1.0, np.ones(3), np.eye(3), np.array([1.0, 2.0, 3.0]), shift=0.5)
    step = np.array([2.0, 0, 0])
    hessian = before.with_secant(step, np.array(change)).hessian_times(np.eye(3))
    assert np.linalg.eigvalsh(hessian).min() > 0
    assert np.allclose(hessian @ step, change) == holds


@pytest.mark.parametrize(("variables", "rows"), [(2, 25), (30, 6)])
def test_kriging_fits_within_its_noise_and_its_gradient_is_that_of_its_value(variables, rows):
    z = np.random.default_rng(0).uniform(-1, 1, (rows + 1, variables))
    data = Data(z, np.exp(z[:, 0]) + np.sin(z).sum(axis=1), np.cos(z))
    data.gradients[:, 0] += np.exp(z[:, 0])
    known = data[np.arange(rows)]
    fit = fit_kriging(Quadratic.linear(0.0, np.zeros(variables)), known, np.eye(variables) / 6)
    assert fit.value(known.z) == pytest.approx(known.values, abs=0.02 * np.ptp(known.values))
    assert fit.gradient(known.z) == pytest.approx(
        known.gradients, abs=0.02 * np.ptp(known.gradients)
    )
    steps = 1e-5 * np.eye(variables)
    differences = (fit.value(z[-1] + steps) - fit.value(z[-1] - steps)) / 2e-5
    assert fit.gradient(z[-1]) == pytest.approx(differences, abs=1e-6)
