"""The paper's first study: errors against m1 and δ, on a problem whose H is known."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from onera_as.arrays import Array
from onera_as.models.analytic import BETA2, THETA2, Analytic, full_rank, rank_deficient
from onera_as.progress import Progress
from onera_as.subspace.bounds import mf_error_bound, sf_error_bound
from onera_as.subspace.moments import multifidelity_moment, second_moment
from onera_as.subspace.spectrum import spectral_norm
from onera_as.workflows.reproduce.result import (
    Comparison,
    Reproduction,
    mean_and_error,
    ratio_and_error,
)

VARIABLES = 100
FURTHER_PER_PAIR = 63
PAIRS = (10, 30, 100, 300, 1000)
CASES = (
    *(("rank-deficient", delta) for delta in (1, 3, 10, 30, 100)),
    *(("full-rank", delta) for delta in (2, 5, 10, 50, 100)),
)
# SF's error, MF's and their ratio at m1 = 10, from 100 trials, to two decimals.
_PUBLISHED = {("rank-deficient", 1): (0.23, 0.07, 3.47), ("full-rank", 2): (0.37, 0.09, 3.86)}
_PUBLISHED_TRIALS = 100
_ROUNDING = 0.005


def run(trials: int, seed: int, progress: Progress) -> Reproduction:
    generator = np.random.default_rng(seed)
    problems = [
        Analytic((full_rank if family == "full-rank" else rank_deficient)(VARIABLES, delta))
        for family, delta in CASES
    ]
    errors = np.empty((len(CASES), 2, len(PAIRS), trials))
    with progress.counting("trials", trials) as counter:
        for trial in range(trials):
            for column, m1 in enumerate(PAIRS):
                x = generator.uniform(-1, 1, (m1 * (1 + FURTHER_PER_PAIR), VARIABLES))
                errors[:, :, column, trial] = [relative_errors(p, x, m1) for p in problems]
            counter.advance()
    curves = [_curves(*case, own) for case, own in zip(CASES, errors, strict=True)]
    comparisons = [c for case in _PUBLISHED for c in _compared(case, errors[CASES.index(case)])]
    for name in ("sf", "mf"):
        share = max(max(np.divide(case[name], case[f"{name}_bound"])) for case in curves)
        quantity = f"{name.upper()} error over its bound, the largest of all cases"
        comparisons.append(Comparison(quantity, float(share), agrees=bool(share <= 1)))
    notes = (
        "A figure agrees if it is within 3 standard errors, of both studies, and the rounding.",
        "The paper prints δ = 1 for its full-rank figures, but the smallest δ that it runs is 2. "
        "They lie between the errors at δ = 1 and δ = 2, and match neither.",
        "The paper leaves the constant of the SF bound unstated; it is 1 here.",
    )
    series = {"m1": list(PAIRS), "cases": curves}
    return Reproduction("analytic", trials, seed, tuple(comparisons), notes, series)


def relative_errors(problem: Analytic, x: Array, m1: int) -> tuple[float, float]:
    """‖H − Ĥ‖ / ‖H‖ of SF and of MF, with the first m1 points as the pairs."""
    high, low = problem.gradient(x[:m1], "high"), problem.gradient(x, "low")
    exact = problem.exact_moment
    sf, mf = second_moment(high), multifidelity_moment(high, low[:m1], low[m1:])
    return spectral_norm(sf - exact) / exact.max(), spectral_norm(mf - exact) / exact.max()


def _curves(family: str, delta: int, errors: Array) -> dict[str, Any]:
    sf, mf = errors.mean(axis=-1).tolist()
    return {
        "family": family,
        "intrinsic_dimension": delta,
        "sf": sf,
        "mf": mf,
        "sf_bound": [sf_error_bound(m1, delta, BETA2) for m1 in PAIRS],
        "mf_bound": [mf_error_bound(m1, delta, BETA2, THETA2, VARIABLES) for m1 in PAIRS],
    }


def _compared(case: tuple[str, int], errors: Array) -> Iterator[Comparison]:
    sf, mf = errors[:, 0]
    ours = {
        "SF error": mean_and_error(sf),
        "MF error": mean_and_error(mf),
        "SF over MF": ratio_and_error(sf, mf),
    }
    for (name, (mean, error)), published in zip(ours.items(), _PUBLISHED[case], strict=True):
        tolerance = 3 * error * np.sqrt(1 + len(sf) / _PUBLISHED_TRIALS) + _ROUNDING
        quantity = f"{case[0]}, δ = {case[1]}, m1 = {PAIRS[0]}: {name}"
        yield Comparison.within(tolerance, quantity, mean, error, published)
