"""The errors of our estimators over those of the paper's, in the spectral norm."""

import numpy as np
from method_support import M6_HALF_WIDTH, public_m6_drag

import onera_as
from onera_as.subspace.moments import fitted_moment, multifidelity_moment, second_moment
from onera_as.subspace.spectrum import spectral_norm
from onera_as.workflows.reproduce.result import ratio_and_error
from onera_as.workflows.reproduce.wrench import WrenchGradients, equal_cost_moments

POOL, TRIALS, M6_TRIALS = 10_000, 2000, 200
# The wrench's eigenvalues beyond these are below 1e-7 of the first.
DIRECTIONS = 40


def ratio(errors, above, below):
    return "{:.3f} ± {:.3f}".format(
        *ratio_and_error(*(np.array([e[n] for e in errors]) for n in (above, below)))
    )


def errors_of(moments, exact):
    return {name: spectral_norm(moment - exact) for name, moment in moments.items()}


def wrench_pool(generator):
    """Trials draw from these pairs with replacement, so their own H is the exact answer."""
    high, low = WrenchGradients().draw(generator, POOL, POOL)
    leading = np.linalg.eigh(second_moment(high))[1][:, -DIRECTIONS:]
    return high @ leading, low @ leading


def at_equal_cost(high, low, generator):
    exact = second_moment(high)
    for gamma in (2, 4, 5, 7, 10, 20):
        draws = generator.integers(POOL, size=(TRIALS, 21 * gamma))
        errors = [errors_of(equal_cost_moments(high[i], low[i], gamma), exact) for i in draws]
        print(f"wrench, γ = {gamma}: planned over mf {ratio(errors, 'planned', 'mf')}")


def with_useless_low_fidelity(high, low, generator):
    """Low fidelity is evaluated at unrelated points."""
    exact = second_moment(high)
    for m1 in (3, 5, 10, 20):
        errors = []
        for _ in range(TRIALS):
            f, g = (
                high[generator.integers(POOL, size=m1)],
                low[generator.integers(POOL, size=10 * m1)],
            )
            moments = {
                "sf": second_moment(f),
                "mf": multifidelity_moment(f, g[:m1], g[m1:]),
                "fitted": fitted_moment(f, g[:m1], g[m1:]),
            }
            errors.append(errors_of(moments, exact))
        print(
            f"useless low fidelity, m1 = {m1}: mf-fitted over sf {ratio(errors, 'fitted', 'sf')}, "
            f"mf over sf {ratio(errors, 'mf', 'sf')}"
        )


def free_control_variate(x, gradients, generator):
    """H is unknown, so the error is the distance between the estimates from two disjoint samples.

    The table's own SF estimate is a poor stand-in for H: it holds each sample's rows, and has over
    half the error of a sample of 100. The ratio against it is given too.
    """

    def moments(rows):
        linear = onera_as.estimate(
            gradients[rows], estimator="sf-linear", points=x[rows] / M6_HALF_WIDTH
        )
        matrix = linear.eigenvectors * linear.eigenvalues @ linear.eigenvectors.T
        return {"sf": second_moment(gradients[rows]), "linear": matrix}

    for m in (30, 100):
        apart, from_table = [], []
        for _ in range(M6_TRIALS):
            first, second = map(moments, generator.permutation(len(x))[: 2 * m].reshape(2, m))
            apart.append({name: spectral_norm(first[name] - second[name]) for name in first})
            from_table.append(errors_of(first, second_moment(gradients)))
        print(
            f"public M6 drag, {m} rows: sf over sf-linear {ratio(apart, 'sf', 'linear')} between "
            f"disjoint samples, {ratio(from_table, 'sf', 'linear')} against sf of the whole table"
        )


if __name__ == "__main__":
    if m6 := public_m6_drag(__doc__):
        x, physical = m6
        free_control_variate(x, physical * M6_HALF_WIDTH, np.random.default_rng(0))
    generator = np.random.default_rng(0)
    pool = wrench_pool(generator)
    at_equal_cost(*pool, generator)
    with_useless_low_fidelity(*pool, generator)
