"""Trust-region steps on real runs, in the reduced variables.

Each output's model is its surrogate, moved to match the value and the gradient at the best run so
far, with its curvature corrected by the gradients of the other runs.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from onera_as.arrays import Array
from onera_as.models.protocol import Evaluation
from onera_as.optimize.reduced.lifting import lift
from onera_as.optimize.reduced.region import design_at
from onera_as.optimize.search.inequalities import inequalities_of
from onera_as.optimize.search.prediction import Prediction, Setting
from onera_as.optimize.search.subproblem import Space, solve
from onera_as.optimize.surrogates.quadratic import Quadratic

Ending: TypeAlias = Literal["converged", "out_of_runs", "stalled"]

_SMALLEST_RADIUS = 1e-6
_FIRST_RADIUS = 0.5
# A step must promise this share of the gain so far to be worth a run.
_WORTH_A_RUN = 1e-4
# Steps aim this far inside a constraint, as a share of the output's scale, to end inside it.
_INSIDE = 1e-5
_RUNS_KEPT_FOR_FEASIBILITY = 2


@dataclass(frozen=True, eq=False)
class Trial:
    x: Array
    evaluation: Evaluation


# Makes the run of this number. A resumed optimisation gets back the design that it ran before.
Model: TypeAlias = Callable[[int, Array], Trial]


def take_steps(
    setting: Setting, prediction: Prediction, baseline: Trial, run: Model, runs: int
) -> tuple[list[Trial], Ending]:
    """At most `runs` runs, of which `baseline` is the first and the predicted optimum the next."""
    search, trials = _Search(setting, prediction, baseline), [baseline]
    proposal: Array | None = prediction.z
    while proposal is not None and len(trials) < runs:
        trials.append(run(len(trials) + 1, design_at(setting.box, proposal)))
        search.learn(trials[-1])
        if search.radius < _SMALLEST_RADIUS:
            return trials, "stalled" if search.shortfall else "converged"
        proposal = search.propose(last=runs - len(trials) <= _RUNS_KEPT_FOR_FEASIBILITY)
    if proposal is not None:
        return trials, "out_of_runs"
    return trials, "stalled" if search.shortfall else "converged"


@dataclass(frozen=True, eq=False)
class _Point:
    z: Array
    values: dict[str, float]
    gradients: dict[str, Array]


class _Search:
    def __init__(self, setting: Setting, prediction: Prediction, baseline: Trial) -> None:
        self._setting, self._prediction = setting, prediction
        self._objective = setting.problem.objective
        self._inequalities = inequalities_of(
            setting.problem, baseline.evaluation.values, setting.scales
        )
        # The merit of a design is its cost plus this much for each unit of shortfall.
        self._penalty = 1.5 * float(prediction.multipliers.max(initial=0.0))
        self._points = [self._point(baseline)]
        # A baseline that the reduced variables do not reach informs the models, and no more.
        self._best = self._points[0] if setting.reaches_baseline else None
        self._failed = prediction.z
        self.radius = np.inf

    @property
    def shortfall(self) -> float:
        return self._shortfall(self._best.values) if self._best else np.inf

    def propose(self, *, last: bool) -> Array | None:
        """The next design to run, or None if no step is worth one."""
        best, region, basis = self._best, self._setting.region, self._prediction.basis
        if best is None:
            return lift(basis, region, (self._failed + region.centre) @ basis / 2).z
        models = self._models(best)
        cost, inside = models[self._objective] * self._setting.cost_factor, _INSIDE
        if last and self.shortfall:
            cost, inside = Quadratic.distance_from(best.z), _INSIDE + 0.05 * self.shortfall
        constraints = [inequality.of(models, inside) for inequality in self._inequalities]
        trust_region = Quadratic.distance_from(best.z) * (-1 / self.radius) + self.radius / 2
        cost += -float(cost.value(best.z))
        z = solve(Space.along(region, basis), cost, constraints, [best.z], trust_region)
        gain, relief = self._improvement(best.values, _values(models, z))
        so_far = abs(self._improvement(self._points[0].values, best.values)[0])
        worthwhile = relief > 0 if self.shortfall else gain > _WORTH_A_RUN * so_far + 1e-9
        return z if worthwhile else None

    def learn(self, trial: Trial) -> None:
        """Keep the run if it is better, and set the radius by how well it was foreseen."""
        best, z = self._best, self._setting.box.to_normalized(trial.x)
        length = float(np.linalg.norm(z - (best.z if best else self._setting.region.centre)))
        if not trial.evaluation.status.usable:
            self._failed, self.radius = z, length / 2 if length or not best else _FIRST_RADIUS
            return
        point = self._point(trial)
        if best is None or length < 1e-12:
            self._best, self.radius = point, max(length, _FIRST_RADIUS)
            self._points.append(point)
            return
        gain, relief = self._improvement(best.values, _values(self._models(best), z))
        if relief > 0:
            self._penalty = max(self._penalty, -2 * gain / relief, 1e-3)
        promised = gain + self._penalty * relief
        achieved = float(np.dot(self._improvement(best.values, point.values), [1, self._penalty]))
        self._points.append(point)
        if achieved > 0:
            self._best = point
        if len(self._points) == 2 and np.isinf(self.radius):
            self.radius = length = max(length, _FIRST_RADIUS)
        if achieved <= max(0.0, 0.1 * promised):
            self.radius = length / 2
        elif achieved > 0.7 * promised:
            self.radius = max(self.radius, 2 * length)

    def _models(self, best: _Point) -> dict[str, Quadratic]:
        distances = [float(np.linalg.norm(point.z - best.z)) for point in self._points]
        # The nearest run comes last, since the last secant is the one that holds exactly.
        others = [self._points[k] for k in np.argsort(distances)[::-1] if distances[k] > 1e-5]
        models = {}
        for name in self._setting.problem.outputs:
            model = self._setting.functions[name]
            if name == self._objective:
                model = replace(model, shift=self._setting.cost.shift / self._setting.cost_factor)
            for other in others:
                change = other.gradients[name] - best.gradients[name]
                model = model.with_secant(other.z - best.z, change)
            models[name] = model.through(best.z, best.values[name], best.gradients[name])
        return models

    def _improvement(
        self, before: dict[str, float], after: dict[str, float]
    ) -> tuple[float, float]:
        """The fall of the cost, and that of the shortfall."""
        gain = self._setting.cost_factor * (before[self._objective] - after[self._objective])
        return gain, self._shortfall(before) - self._shortfall(after)

    def _shortfall(self, values: dict[str, float]) -> float:
        return sum(max(0.0, -inequality.at(values)) for inequality in self._inequalities)

    def _point(self, trial: Trial) -> _Point:
        box, run = self._setting.box, trial.evaluation
        gradients = {name: box.normalized_gradients(row) for name, row in run.gradients.items()}
        return _Point(box.to_normalized(trial.x), run.values, gradients)


def _values(models: dict[str, Quadratic], z: Array) -> dict[str, float]:
    return {name: float(model.value(z)) for name, model in models.items()}
