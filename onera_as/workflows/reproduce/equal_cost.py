"""The estimators at the paper's equal costs: 3γ high-fidelity runs, each worth 7 low ones."""

from onera_as.arrays import Array
from onera_as.subspace.fitted_weight import FEWEST_PAIRS, fitted_moment
from onera_as.subspace.gradient_sets import GradientSets
from onera_as.subspace.moments import multifidelity_moment, second_moment
from onera_as.subspace.planning import Planner
from onera_as.subspace.variances import Variances

COST_RATIO = 7
RUNS_PER_GAMMA = 3


def equal_cost_moments(high: Array, low: Array, gamma: int) -> dict[str, Array]:
    """Each estimator's Ĥ from the first rows that it can afford, of 3γ high and 21γ low ones.

    "planned" has the fitted weight and the counts of a plan. That plan comes from its own first
    three pairs, which it pays for; γ = 1 cannot afford them.
    """
    budget = RUNS_PER_GAMMA * gamma
    moments = {
        "sf": second_moment(high[:budget]),
        "mf": multifidelity_moment(*_first(high, low, 2 * gamma, 5 * gamma)),
    }
    pilot = Variances.of(_first(high, low, FEWEST_PAIRS, 0))
    planner = Planner([pilot], COST_RATIO, FEWEST_PAIRS, FEWEST_PAIRS)
    if planned := planner.for_budget("mf-fitted", budget):
        moments["planned"] = fitted_moment(*_first(high, low, planned.m1, planned.m2))
    return moments


def _first(high: Array, low: Array, m1: int, m2: int) -> GradientSets:
    return GradientSets(high[:m1], low[:m1], low[m1 : m1 + m2])
