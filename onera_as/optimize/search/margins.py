"""A problem's bounds as numbers that must not be negative, on one scale for all outputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from onera_as.arrays import Array
from onera_as.optimize.problem import Bound, Problem
from onera_as.optimize.reduced.region import Region
from onera_as.optimize.surrogates.quadratic import Quadratic

# Shares of an output's scale. Runs cannot hit a value exactly, so an equality is a band.
EQUALITY_BAND = 1e-4
_ACTIVE = 1e-6


@dataclass(frozen=True)
class Margin:
    """factor · (output - level) + band, for one side of a bound."""

    bound: Bound
    factor: float
    level: float
    band: float

    def at(self, values: Mapping[str, float]) -> float:
        return self.factor * (values[self.bound.output] - self.level) + self.band

    def of(self, functions: Mapping[str, Quadratic], inside: float = 0.0) -> Quadratic:
        """To aim at: `inside` the bound by this much, or at the middle of an equality's band."""
        shift = _ACTIVE if self.band else -inside
        return (functions[self.bound.output] + -self.level) * self.factor + shift


def margins_of(
    problem: Problem, baseline: Mapping[str, float], scales: Mapping[str, float]
) -> list[Margin]:
    return [
        Margin(bound, side / scales[bound.output], bound.level(baseline), band)
        for bound in problem.bounds
        for side, band in ([(bound.side, 0.0)] if bound.side else _BOTH_SIDES)
    ]


_BOTH_SIDES = [(1, EQUALITY_BAND), (-1, EQUALITY_BAND)]


def multipliers(
    region: Region, objective: Quadratic, margins: Sequence[Quadratic], z: Array
) -> Array:
    """The Lagrange multiplier of each margin at an optimum z: what a unit of it costs."""
    free = np.abs(z) < 1 - _ACTIVE
    if not margins or not free.any():
        return np.zeros(len(margins))
    own = [margin.gradient(z) * (margin.value(z) < 10 * _ACTIVE) for margin in margins]
    binding = region.normals[region.normals @ z < region.levels + _ACTIVE]
    normals = np.vstack([*own, binding])[:, free]
    weights = nnls(normals.T, objective.gradient(z)[free], maxiter=20 * len(normals))[0]
    return np.asarray(weights[: len(margins)], dtype=float)
