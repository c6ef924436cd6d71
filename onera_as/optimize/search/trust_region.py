"""A trust-region method that takes its model and its surrogate as arguments.

Each step minimises surrogates that match the high-fidelity values and gradients at the best run
so far. That is first-order model management (Alexandrov, Dennis, Lewis and Torczon, 1998), which
converges to an optimum of high fidelity however poor low fidelity is. Where low fidelity is
cheap, it tries each step first, until one more try would gain less than it costs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias

import numpy as np
from scipy.linalg import orth

from onera_as.arrays import Array
from onera_as.models.protocol import Evaluation, Fidelity
from onera_as.optimize.reduced.region import design_at
from onera_as.optimize.search.inequalities import Inequality, inequalities_of, lagrange_multipliers
from onera_as.optimize.search.prediction import Setting
from onera_as.optimize.search.subproblem import MOST_FOR_SLSQP, Space, solve
from onera_as.optimize.surrogates.corrected import Observation
from onera_as.optimize.surrogates.kriging import Smooth
from onera_as.optimize.surrogates.quadratic import Quadratic

Ending: TypeAlias = Literal["converged", "out_of_runs", "stalled"]

# Below this cost ratio, the time of low-fidelity runs is better spent at high fidelity.
LEAST_COST_RATIO = 4.0
# Of the distance from the middle of the box to a corner.
_FIRST_RADIUS = 0.4
_FIRST_RADIUS_WITH_LOW = 0.75
_LEAST_FIRST_RADIUS = 0.5
_SMALLEST_RADIUS = 1e-6
# A step must promise this share of the gain so far to be worth a run.
_WORTH_A_RUN = 1e-4
# Steps aim this far inside a constraint, as a share of the output's scale, to end inside it.
_INSIDE = 1e-5
_RUNS_KEPT_FOR_FEASIBILITY = 2
# The tries of one step cost at most this share of a high-fidelity run, and are at most so many.
_SHARE_FOR_TRIES = 0.5
_MOST_TRIES = 12
_GROWTH = 1.5


@dataclass(frozen=True, eq=False)
class Trial:
    """A run that the search has asked for."""

    x: Array
    evaluation: Evaluation
    fidelity: Fidelity = "high"


class OptimizedModel(Protocol):
    """What is optimised. `cost_ratio` is how many low runs cost one high run; 0 without any."""

    @property
    def cost_ratio(self) -> float: ...

    def run(self, x: Array, fidelity: Fidelity) -> Trial: ...


class LocalSurrogate(Protocol):
    """What stands in for the model near `centre`, as `CorrectedSurrogate` does."""

    def __call__(
        self,
        centre: Observation,
        high: Sequence[Observation],
        low: Sequence[Observation],
        lagrangian: Mapping[str, float],
        radius: float,
    ) -> dict[str, Smooth]: ...

    def scaled(self, high: Sequence[Observation], low: Sequence[Observation]) -> list[Observation]:
        """The low-fidelity runs on the scale of the high ones, or none if they are of no use."""


class TrustRegion:
    """The search from the run of the baseline. Its state follows from the runs it has learnt.

    With a `basis` it keeps to those reduced variables. Without one, its subspace widens with each
    new gradient. `samples` are low-fidelity runs made beforehand.
    """

    def __init__(
        self,
        setting: Setting,
        surrogate: LocalSurrogate,
        baseline: Trial,
        basis: Array | None = None,
        samples: Sequence[Trial] = (),
    ) -> None:
        self._setting, self._surrogate, self._basis = setting, surrogate, basis
        self._objective, self._values = setting.problem.objective, baseline.evaluation.values
        self._inequalities = inequalities_of(setting.problem, self._values, setting.scales)
        self._high = [self._observed(baseline)]
        self._low = [self._observed(trial) for trial in samples if trial.evaluation.status.usable]
        # A baseline that the search cannot reach informs the surrogates, and no more.
        self._best = self._high[0] if setting.reaches_baseline(basis is None) else None
        self._latest = self._high[0]
        self._tries: list[Trial] = []
        # The merit of a design is its cost plus `_penalty` for each unit of shortfall.
        self._penalty, self._radius = 0.0, np.inf
        # The surrogates' error in the constraints at the last step, over its squared length.
        self._error = 0.0
        self.trials = [baseline]
        self.first_surrogates: dict[str, Smooth] = {}

    @property
    def runs(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.fidelity == "high"]

    def subspace(self) -> Array:
        """The directions in which a step may go."""
        if self._basis is not None:
            return self._basis
        vectors = [v for run in (*self._high, *self._low) for v in (run.z, *run.gradients.values())]
        for name in self._setting.problem.outputs:
            vectors += [*self._setting.functions[name].quadratic.directions.T]
        units = [vector / np.linalg.norm(vector) for vector in vectors if vector.any()]
        return orth(np.array(units).T, rcond=1e-8) if units else np.eye(len(vectors[0]), 1)

    def lagrangian(self) -> dict[str, float]:
        """The weight of each output in the Lagrangian, as estimated at the latest run.

        A limit on the objective itself is left out, since its multiplier would cancel it.
        """
        others = [one for one in self._inequalities if one.constraint.output != self._objective]
        return self._setting.lagrangian(others, self._multipliers(self._latest, others))

    def minimize(self, model: OptimizedModel, runs: int) -> Ending:
        """Take steps until none is worth a run, or there are `runs` high-fidelity runs in all."""
        while self._radius >= _SMALLEST_RADIUS:
            left = runs - len(self.runs)
            cheap = model.cost_ratio if left > 0 and self._may_try(model.cost_ratio) else 0.0
            # Even a rejected first step gets its twin: two pairs show if low fidelity misleads.
            single = [run for run in (self._centre, *self._high[1:2]) if not self._has_twin(run)]
            if cheap and single:
                self.learn(model.run(self._trial_of(single[0]).x, "low"))
                continue
            surrogates = self._surrogates()
            z = self._step(surrogates, left, bool(cheap))
            if z is None and len(self.runs) == 1:
                z, cheap = self._probe(), 0.0
            if z is None:
                break
            if left <= 0:
                return "out_of_runs"
            fidelity: Fidelity = "low" if self._worth_a_try(surrogates, z, cheap) else "high"
            self.learn(model.run(design_at(self._setting.box, z), fidelity))
        feasible = self._best and not self._shortfall(self._best.values)
        return "converged" if feasible else "stalled"

    def learn(self, trial: Trial) -> None:
        """Take in a run. Only one of high fidelity moves the centre or changes the radius."""
        usable = trial.evaluation.status.usable
        if trial.fidelity == "high":
            self._judge(trial)
            self._tries = []
        elif not any(np.array_equal(trial.x, run.x) for run in self.runs):
            self._tries.append(trial)
        self.trials.append(trial)
        if usable:
            run = self._observed(trial)
            if trial.fidelity == "low":
                self._low.append(run)
            if trial.fidelity == "high" or self._tries:
                self._latest = run

    def _judge(self, trial: Trial) -> None:
        """Keep the run if it is better, and set the radius by how well it was foreseen."""
        best, z = self._best, self._setting.box.to_normalized(trial.x)
        surrogates, first = self._surrogates(), len(self.runs) == 1
        length = float(np.linalg.norm(z - self._origin))
        if first:
            self.first_surrogates = surrogates
        if not trial.evaluation.status.usable:
            self._radius = length / 2 if length or not best else _LEAST_FIRST_RADIUS
            return
        run, foreseen = self._observed(trial), _values(surrogates, z)
        self._high.append(run)
        if best is None or length < 1e-12:
            self._best, self._radius = run, max(length, _LEAST_FIRST_RADIUS)
            return
        misses = [abs(one.at(run.values) - one.at(foreseen)) for one in self._inequalities]
        self._error = max(misses, default=0.0) / length**2
        gain, relief = self._improvement(best.values, foreseen)
        largest = self._multipliers(run, self._inequalities).max(initial=0.0)
        self._penalty = max(self._penalty / 2, 1.5 * largest, 1e-3)
        if relief > 0:
            self._penalty = max(self._penalty, -2 * gain / relief)
        promised = gain + self._penalty * relief
        achieved = float(np.dot(self._improvement(best.values, run.values), [1, self._penalty]))
        if achieved > 0:
            self._best = run
        if first:
            self._radius = max(length, _LEAST_FIRST_RADIUS)
        if achieved <= max(0.0, 0.1 * promised):
            self._radius = (self._radius if first else length) / 2
        else:
            grown = length * (_GROWTH if achieved > 0.7 * promised else 1)
            self._radius = max(self._radius / 2, grown)

    def _step(self, surrogates: Mapping[str, Smooth], left: int, cheap: bool) -> Array | None:
        """The next design, or None if no step is worth a run."""
        centre, origin = self._centre, self._origin
        cost = surrogates[self._objective] * self._setting.cost_factor
        cost += -float(cost.value(origin))
        radius = self._radius
        if np.isinf(radius):
            radius = (_FIRST_RADIUS_WITH_LOW if cheap else _FIRST_RADIUS) * np.sqrt(len(origin))
        within, start = [_ball(origin, radius)], origin
        if self._tries:
            # The tries have a trust region of their own, around the best of them.
            *earlier, latest = self._tries
            tried = [self._observed(t).z for t in earlier if t.evaluation.status.usable]
            start = min([origin, *tried], key=lambda z: self._merit(surrogates, z))
            last = self._setting.box.to_normalized(latest.x)
            reach = float(np.linalg.norm(last - start)) / 2
            is_better = self._merit(surrogates, last) < self._merit(surrogates, start)
            if is_better and latest.evaluation.status.usable:
                start, reach = last, _GROWTH * 2 * reach
            within.append(_ball(start, max(reach, _SMALLEST_RADIUS)))
        region = self._setting.region
        whole = self._basis is None and region.size <= MOST_FOR_SLSQP
        space = Space(region) if whole else Space.along(region, self.subspace())

        def solved(
            objective: Smooth, inside: float, start: Array, scaling: Array | None = None
        ) -> Array:
            constraints = [one.of(surrogates, inside) for one in self._inequalities]
            return solve(space, objective, constraints, [start], within, scaling)

        scaling = None if space.basis is not None else self._preconditioner(surrogates, start)
        z = solved(cost, _INSIDE, start, scaling)
        if self._best is None:
            return z
        gain, relief = self._improvement(centre.values, _values(surrogates, z))
        if shortfall := self._shortfall(centre.values):
            gain = self._merit(surrogates, origin) - self._merit(surrogates, z)
        gains = gain > self._least_gain
        if not (relief > 0 if shortfall else gains):
            return None
        if shortfall and (left == 1 < len(self.runs) or not gains):
            return solved(Quadratic.distance_from(origin), _INSIDE + 0.05 * shortfall, origin)
        if self._error and 0 < left <= _RUNS_KEPT_FOR_FEASIBILITY:
            return solved(
                cost, _INSIDE + self._error * float(np.sum((z - origin) ** 2)), z, scaling
            )
        return z

    def _probe(self) -> Array:
        """A step in no special direction, since a stationary baseline may be a maximum."""
        offset = _FIRST_RADIUS * np.cos(np.arange(len(self._origin)) ** 2)
        return self._setting.region.project(self._origin + offset)

    def _preconditioner(self, surrogates: Mapping[str, Smooth], z: Array) -> Array:
        """The inverse square root of the size of the Lagrangian's Hessian, by differences."""
        points = z + 1e-4 * np.eye(len(z) + 1, len(z))
        weights = self.lagrangian().items()
        slopes = np.sum([weight * surrogates[name].gradient(points) for name, weight in weights], 0)
        sizes, axes = np.linalg.eigh(1e4 * (slopes[:-1] - slopes[-1]))
        least = 0.05 * np.linalg.norm(slopes[-1]) / min(self._radius, np.sqrt(len(z))) + 1e-6
        return np.asarray(axes / np.sqrt(np.abs(sizes) + least))

    def _may_try(self, cost_ratio: float) -> bool:
        failed = sum(t.fidelity == "low" and not t.evaluation.status.usable for t in self.trials)
        useful = not self._low or self._surrogate.scaled(self._high, self._low)
        return cost_ratio >= LEAST_COST_RATIO and bool(useful) and failed <= len(self._low)

    def _worth_a_try(self, surrogates: Mapping[str, Smooth], z: Array, cost_ratio: float) -> bool:
        """Whether the last try improved the step by more than its share of the step's cost."""
        if len(self._tries) >= min(_SHARE_FOR_TRIES * cost_ratio, _MOST_TRIES):
            return False
        if self._tries and not self._tries[-1].evaluation.status.usable:
            return True
        centre, new = (self._merit(surrogates, at) for at in (self._origin, z))
        change = self._merit(surrogates, self._latest.z) - new if self._tries else centre - new
        return abs(change) > max(abs(centre - new) / cost_ratio, self._least_gain)

    @property
    def _least_gain(self) -> float:
        so_far = self._improvement(self._values, self._centre.values)[0]
        return _WORTH_A_RUN * abs(so_far) + 1e-9

    def _merit(self, surrogates: Mapping[str, Smooth], z: Array) -> float:
        """The surrogates' Lagrangian."""
        weights = self.lagrangian().items()
        return sum(weight * float(surrogates[name].value(z)) for name, weight in weights)

    def _surrogates(self) -> dict[str, Smooth]:
        radius = min(self._radius, np.sqrt(self._setting.region.size))
        return self._surrogate(self._centre, self._high, self._low, self.lagrangian(), radius)

    def _multipliers(self, run: Observation, inequalities: Sequence[Inequality]) -> Array:
        """By least squares, as if every constraint were binding at this run."""
        planes = {name: Quadratic.linear(0.0, slope) for name, slope in run.gradients.items()}
        normals = [planes[one.constraint.output] * one.factor for one in inequalities]
        binding = [normal + -float(normal.value(run.z)) for normal in normals]
        cost = planes[self._objective] * self._setting.cost_factor
        return lagrange_multipliers(self._setting.region, cost, binding, run.z)

    @property
    def _centre(self) -> Observation:
        return self._best or self._high[0]

    @property
    def _origin(self) -> Array:
        """The middle of the trust region."""
        return self._best.z if self._best else self._setting.region.centre

    def _trial_of(self, run: Observation) -> Trial:
        return next(trial for trial in self.runs if trial.evaluation.values is run.values)

    def _has_twin(self, run: Observation) -> bool:
        x = self._trial_of(run).x
        return any(trial.fidelity == "low" and np.array_equal(trial.x, x) for trial in self.trials)

    def _improvement(
        self, before: Mapping[str, float], after: Mapping[str, float]
    ) -> tuple[float, float]:
        """The fall of the cost, and that of the shortfall."""
        gain = self._setting.cost_factor * (before[self._objective] - after[self._objective])
        return gain, self._shortfall(before) - self._shortfall(after)

    def _shortfall(self, values: Mapping[str, float]) -> float:
        return sum(max(0.0, -inequality.at(values)) for inequality in self._inequalities)

    def _observed(self, trial: Trial) -> Observation:
        box, run = self._setting.box, trial.evaluation
        names = self._setting.problem.outputs
        gradients = {name: box.normalized_gradients(run.gradients[name]) for name in names}
        return Observation(box.to_normalized(trial.x), run.values, gradients)


def _ball(centre: Array, radius: float) -> Quadratic:
    """At least 0 within the radius, and with a gradient of length 1 there."""
    return Quadratic.distance_from(centre) * (-1 / radius) + radius / 2


def _values(surrogates: Mapping[str, Smooth], z: Array) -> dict[str, float]:
    return {name: float(surrogate.value(z)) for name, surrogate in surrogates.items()}
