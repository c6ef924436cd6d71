"""The best design that a table alone predicts, and the reduced variables that hold it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import get_args

import numpy as np

from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.inputs import Box
from onera_as.optimize.problem import Problem
from onera_as.optimize.reduced.lifting import lift
from onera_as.optimize.reduced.region import LinearConstraints, Region
from onera_as.optimize.search.directions import (
    Directions,
    JointSubspace,
    joint_subspace,
    orthonormal,
)
from onera_as.optimize.search.inequalities import (
    Inequality,
    inequalities_of,
    lagrange_multipliers,
    require_feasible,
)
from onera_as.optimize.search.subproblem import FEASIBLE, MOST_FOR_SLSQP, Space, shortfall, solve
from onera_as.optimize.surrogates.kriging import Smooth
from onera_as.optimize.surrogates.quadratic import Quadratic
from onera_as.optimize.surrogates.surrogate import Surrogate

MOST_BY_DEFAULT = 8
_RANDOM_STARTS = 3
# Of the predicted gain. Directions that lose more do not hold the optimum.
_TOLERABLE_LOSS = 0.01


@dataclass(frozen=True, eq=False)
class Setting:
    """All that is known before any further run. `baseline` is the x that results compare with."""

    problem: Problem
    box: Box
    limits: LinearConstraints
    baseline: Array
    surrogates: Mapping[str, Surrogate]
    variable_names: tuple[str, ...]

    @cached_property
    def region(self) -> Region:
        return Region.of(self.box, self.limits)

    def reaches_baseline(self, widening: bool) -> bool:
        """Whether the baseline is allowed, or without `widening` where reduced variables start."""
        z = self.box.to_normalized(self.baseline)
        return np.allclose(z, self.region.project(z) if widening else self.region.centre, 0, 1e-9)

    @property
    def scales(self) -> dict[str, float]:
        return {name: surrogate.scale for name, surrogate in self.surrogates.items()}

    @property
    def functions(self) -> dict[str, Smooth]:
        return {name: surrogate.function for name, surrogate in self.surrogates.items()}

    @property
    def cost_factor(self) -> float:
        """Turns the objective into a cost to minimise, with a gradient near 1."""
        return self.problem.sign / self.scales[self.problem.objective]

    @property
    def regularisation(self) -> float:
        """As much curvature of the cost as the data cannot rule out."""
        surrogate = self.surrogates[self.problem.objective]
        return surrogate.regularisation / surrogate.scale

    @property
    def cost(self) -> Smooth:
        """The scaled objective, regularised against long extrapolation."""
        cost = self.surrogates[self.problem.objective].function * self.cost_factor
        return cost + -cost.quadratic.constant + _penalty(self.region.size, self.regularisation)

    def lagrangian(
        self, inequalities: Sequence[Inequality], multipliers: Array
    ) -> dict[str, float]:
        """The weight of each output in the Lagrangian."""
        weights = dict.fromkeys(self.problem.outputs, 0.0)
        weights[self.problem.objective] = self.cost_factor
        for inequality, multiplier in zip(inequalities, multipliers, strict=True):
            weights[inequality.constraint.output] -= multiplier * inequality.factor
        return weights

    def predict(self, x: Array) -> dict[str, float]:
        z = self.box.to_normalized(x)
        return {name: float(function.value(z)) for name, function in self.functions.items()}


@dataclass(frozen=True, eq=False)
class Prediction:
    """The optimum `z` lies in the reach of `basis`."""

    z: Array
    basis: Array


def predict_optimum(
    setting: Setting,
    dimension: int | None,
    directions: Directions,
    seed: int,
    given: JointSubspace | None = None,
) -> Prediction:
    """The optimum of the surrogates. `given` is the subspace of `directions` "estimate"."""
    region, cost = setting.region, setting.cost
    check_options(dimension, directions, seed, region.size)
    inequalities = inequalities_of(
        setting.problem, setting.predict(setting.baseline), setting.scales
    )
    constraints = [inequality.of(setting.functions) for inequality in inequalities]
    each_output = [{name: 1.0} for name in setting.problem.outputs]
    joint = joint_subspace(setting.surrogates, each_output)

    everywhere = Space(region, None if region.size <= MOST_FOR_SLSQP else joint.vectors)
    starts = _starts(setting, region, constraints, seed)
    best = solve(everywhere, cost, constraints, starts)
    require_feasible(everywhere, inequalities, constraints, [best, *starts], "")
    multipliers = lagrange_multipliers(region, cost, constraints, best)

    if given is not None:
        joint = given
    elif directions != "sum":
        lagrangian = setting.lagrangian(inequalities, multipliers)
        joint = joint_subspace(setting.surrogates, [lagrangian, *each_output[1:]])
    vectors, most = list(joint.vectors.T), min(MOST_BY_DEFAULT, region.size)
    for count in [dimension] if dimension else sorted({min(joint.needed, most), most}):
        basis = orthonormal(vectors, count)
        z = _best_along(basis, region, cost, constraints, best)
        if holds := shortfall(constraints, z) <= FEASIBLE and not _loses(setting, z, best):
            break
    if directions == "aimed" and not holds:
        toward = _toward_optimum(everywhere, cost, constraints, multipliers, best)[
            : (count + 1) // 2
        ]
        kept = count - len(toward)
        basis = orthonormal([*vectors[:kept], *toward, *vectors[kept:]], count)
        z = _best_along(basis, region, cost, constraints, best)
    within = f" of {count} reduced variables"
    require_feasible(Space.along(region, basis), inequalities, constraints, [z], within)
    return Prediction(z, basis)


def _penalty(size: int, weight: float) -> Quadratic:
    return Quadratic.distance_from(np.zeros(size)) * weight


def _best_along(
    basis: Array, region: Region, cost: Smooth, constraints: Sequence[Smooth], best: Array
) -> Array:
    """The optimum of these reduced variables, given the `best` of all designs."""
    z = lift(basis, region, best @ basis).z
    if shortfall(constraints, z) <= FEASIBLE and cost.value(z) <= cost.value(best) + FEASIBLE:
        return z
    return solve(Space.along(region, basis), cost, constraints, [z, region.centre])


def _loses(setting: Setting, z: Array, best: Array) -> bool:
    """Whether z is worse than the best by a share of the gain, or by more than the fit's error."""
    cost, fit = setting.cost, setting.surrogates[setting.problem.objective]
    gain = abs(float(cost.value(best) - cost.value(setting.region.centre)))
    tolerable = min(_TOLERABLE_LOSS * gain, (fit.error or 0.0) / fit.scale)
    return bool(cost.value(z) - cost.value(best) > tolerable + 1e-6 * gain + FEASIBLE)


def _toward_optimum(
    space: Space, cost: Smooth, constraints: Sequence[Smooth], multipliers: Array, best: Array
) -> list[Array]:
    """The optimum, the way in which it presses on the limits, and a more cautious optimum."""
    pressure = cost.gradient(best) - multipliers @ np.array(
        [a.gradient(best) for a in constraints]
    ).reshape(-1, len(best))
    cautious = solve(
        space, cost + _penalty(len(best), 3 * cost.quadratic.shift), constraints, [best]
    )
    return [best, pressure, cautious]


def _starts(
    setting: Setting, region: Region, constraints: Sequence[Smooth], seed: int
) -> list[Array]:
    """The middle, the most promising row of the table, and a few random designs."""
    designs = setting.surrogates[setting.problem.objective].designs
    merits = setting.cost.value(designs) + sum(
        10 * (-constraint.value(designs)).clip(0) for constraint in constraints
    )
    drawn = np.random.default_rng(seed).uniform(-1, 1, (_RANDOM_STARTS, region.size))
    return [region.centre, *map(region.project, [designs[merits.argmin()], *drawn])]


def check_options(dimension: int | None, directions: str, seed: int, variables: int) -> None:
    if dimension is not None and not 1 <= dimension <= variables:
        raise InputError(f"dimension is {dimension}. Give a number from 1 to {variables}.")
    if directions not in get_args(Directions):
        choices = ", ".join(get_args(Directions))
        raise InputError(f"directions is '{directions}'. Choose from {choices}.")
    if seed < 0:
        raise InputError(f"seed is {seed}. Give 0 or more.")
