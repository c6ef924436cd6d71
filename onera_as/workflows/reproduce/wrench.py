"""The paper's second study: the wrench's spectrum, and the estimators' errors at equal cost."""

import time
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from onera_as.arrays import Array, Indices
from onera_as.models.protocol import Fidelity
from onera_as.models.wrench import FINE_TRIANGLES
from onera_as.models.wrench.field import log_stiffness
from onera_as.models.wrench.problem import Wrench
from onera_as.progress import Progress
from onera_as.subspace.gradient_sets import GradientSets
from onera_as.subspace.moments import (
    FEWEST_PAIRS,
    fitted_moment,
    multifidelity_moment,
    second_moment,
)
from onera_as.subspace.planning import Planner, Variances
from onera_as.subspace.spectrum import signed_eigenpairs, spectral_norm, with_fixed_signs
from onera_as.workflows.reproduce.result import (
    Comparison,
    Reproduction,
    mean_and_error,
    ratio_and_error,
)

GAMMAS = tuple(range(1, 11))
_REFERENCE_PER_TRIAL = 50
_SPECTRUM_LENGTH = 20
_PUBLISHED_LOG_EIGENVALUES = {1: 6.67, 2: 5.54, 3: 5.07, 4: 4.34, 5: 4.01, 10: 2.83, 20: 1.02}
_PUBLISHED_DISPLACEMENT = -1802.0
_COMPARED_ERROR = 0.4
# The paper's equal costs: 3γ high-fidelity runs, each worth 7 low ones.
COST_RATIO = 7
RUNS_PER_GAMMA = 3


class WrenchGradients:
    """Gradients with respect to z, on the axes of the covariance: H is zero off those 300 or so."""

    def __init__(self) -> None:
        self.wrench, self.inputs = Wrench(), log_stiffness(FINE_TRIANGLES)
        self.seconds: dict[Fidelity, list[float]] = {"high": [], "low": []}

    def draw(self, generator: np.random.Generator, high: int, low: int) -> tuple[Array, Array]:
        """That many gradients of each fidelity, at the same first points."""
        factor = self.inputs.factor
        x = generator.standard_normal((max(high, low), factor.shape[1])) @ factor.T
        return self._gradients("high", x[:high]) @ factor, self._gradients("low", x[:low]) @ factor

    def _gradients(self, fidelity: Fidelity, x: Array) -> Array:
        started = time.thread_time()
        gradients = [getattr(self.wrench, fidelity)(point)[1] for point in x]
        if gradients:
            self.seconds[fidelity].append((time.thread_time() - started) / len(x))
        return np.reshape(gradients, x.shape)


def run(trials: int, seed: int, progress: Progress) -> Reproduction:
    generator, source = np.random.default_rng(seed), WrenchGradients()
    batches = []
    with progress.counting("reference", trials) as counter:
        for _ in range(trials):
            batches.append(source.draw(generator, _REFERENCE_PER_TRIAL, 0)[0])
            counter.advance()
    gradients = np.vstack(batches)
    reference = second_moment(gradients)
    values, vectors = signed_eigenpairs(reference)
    errors, spectra = _trials(source, generator, reference, trials, progress)
    seconds = {fidelity: np.median(times) for fidelity, times in source.seconds.items()}
    comparisons = (
        *_at_the_mean(source.wrench),
        *_eigenvalues(gradients @ vectors[:, :_SPECTRUM_LENGTH]),
        Comparison("cost ratio", float(seconds["high"] / seconds["low"]), None, COST_RATIO),
        *_savings(errors, generator),
    )
    series = {
        "gamma": {name: list(GAMMAS[-rows.shape[1] :]) for name, rows in errors.items()},
        "errors": {name: rows.mean(axis=0).tolist() for name, rows in errors.items()},
        "reference_eigenvalues": values[:_SPECTRUM_LENGTH].tolist(),
        "spectra": {
            name: {stat.__name__: stat(rows, axis=0).tolist() for stat in (np.min, np.mean, np.max)}
            for name, rows in spectra.items()
        },
        "modes": with_fixed_signs(source.inputs.axes @ vectors[:, :2]).T.tolist(),
        "points": source.wrench.mesh.points.tolist(),
        "triangles": source.wrench.mesh.triangles.tolist(),
    }
    notes = (
        f"The reference has {len(gradients)} samples. Costs count 7 low runs as one high run.",
        "γ for an error of 0.4 is read off a power law through the ten mean errors.",
        "The planned estimator has the fitted weight, and pays for its own pilot of three pairs.",
    )
    return Reproduction("wrench", trials, seed, comparisons, notes, series)


def _trials(
    source: WrenchGradients,
    generator: np.random.Generator,
    reference: Array,
    trials: int,
    progress: Progress,
) -> tuple[dict[str, Array], dict[str, Array]]:
    """By estimator, a row per trial: its error at each γ, and its spectrum at the last."""
    errors, spectra = defaultdict(list), defaultdict(list)
    budget, norm = RUNS_PER_GAMMA * GAMMAS[-1], spectral_norm(reference)
    with progress.counting("trials", trials) as counter:
        for _ in range(trials):
            high, low = source.draw(generator, budget, budget * COST_RATIO)
            for gamma in GAMMAS:
                for name, moment in equal_cost_moments(high, low, gamma).items():
                    errors[name].append(spectral_norm(moment - reference) / norm)
                    if gamma == GAMMAS[-1]:
                        spectra[name].append(np.linalg.eigvalsh(moment)[::-1][:_SPECTRUM_LENGTH])
            counter.advance()
    return (
        {name: np.reshape(flat, (trials, -1)) for name, flat in errors.items()},
        {name: np.array(rows) for name, rows in spectra.items()},
    )


def _at_the_mean(wrench: Wrench) -> Iterator[Comparison]:
    value, gradient = wrench.high(np.zeros(FINE_TRIANGLES))
    tolerance = 0.01 * abs(_PUBLISHED_DISPLACEMENT)
    yield Comparison.within(tolerance, "f(0), to 1 %", value, None, _PUBLISHED_DISPLACEMENT)
    yield Comparison.within(1e-8, "Σ ∂f/∂X over f", float(gradient.sum() / value), None, -1.0)


def _eigenvalues(components: Array) -> Iterator[Comparison]:
    """From the gradients' components along the reference's directions."""
    for number, published in _PUBLISHED_LOG_EIGENVALUES.items():
        value, error = mean_and_error(components[:, number - 1] ** 2)
        ours, error = float(np.log10(value)), float(error / value / np.log(10))
        # 0.1 is over four standard errors of the full reference; a small one is judged by its own.
        yield Comparison.within(max(0.1, 4 * error), f"log10 λ{number}", ours, error, published)


def _savings(errors: dict[str, Array], generator: np.random.Generator) -> Iterator[Comparison]:
    def figures(trials: Indices) -> list[float]:
        sf, mf = (_gamma_for_compared_error(errors[name][trials]) for name in ("sf", "mf"))
        return [sf, mf, 100 * (1 - mf / sf)]

    count = len(errors["sf"])
    resampled = [figures(trials) for trials in generator.integers(count, size=(200, count))]
    published = {"γ for an error of 0.4, SF": 7, "γ for an error of 0.4, MF": 4, "% saved": 43}
    for (quantity, theirs), ours, error in zip(
        published.items(), figures(np.arange(count)), np.std(resampled, axis=0), strict=True
    ):
        yield Comparison(quantity, ours, float(error), theirs)
    ratio = ratio_and_error(errors["planned"][:, -1], errors["mf"][:, -1])
    yield Comparison(f"error of planned over MF, γ = {GAMMAS[-1]}", *ratio)


def _gamma_for_compared_error(errors: Array) -> float:
    slope, offset = np.polyfit(np.log(GAMMAS), np.log(errors.mean(axis=0)), 1)
    # Very few trials can give a flat curve, which reaches the error nowhere.
    return float(np.exp(np.clip((np.log(_COMPARED_ERROR) - offset) / slope, -10, 10)))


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
