"""A flight at fixed lift: the angle of attack is trimmed, and gradients are at constant lift.

With f an output and L the lift, that gradient is ∇f − (∂f/∂α ÷ ∂L/∂α) ∇L. Trimming is by Newton
steps on restarted flows, and the same slopes correct each value for the little lift that is left.
SU2's own FIXED_CL_MODE is not used: it cannot trim within a low cap, and its slope is a rough one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from textwrap import indent
from threading import Event

import numpy as np

from onera_as.arrays import Array
from onera_as.errors import RunError
from onera_as.models.protocol import Evaluation
from onera_as.su2.case import stages
from onera_as.su2.case.settings import Case, IterationCaps, WarmNumerics
from onera_as.su2.formats.config import Config
from onera_as.su2.formats.output_files import read_history
from onera_as.su2.run.baseline import Baseline
from onera_as.su2.run.flight import Flight, core_seconds, run_design, with_costs, with_sums
from onera_as.verdicts import Verdict

# Angles are in degrees. A thin section's lift slope serves until one has been measured.
_FIRST_SLOPE = 0.11
_LARGEST_STEP = 2.0
_SLOPE_STEP = 0.02
_MOST_TRIMS = 12
# Misses of the lift coefficient. One more Newton step follows a design's last trim, and the
# gradient check's differences need values finer than a gradient does.
_BASELINE_MISS, _VALUE_MISS, _GRADIENT_MISS = 1e-5, 1e-4, 1e-3
_WORST_MISS, _WORST_MISS_AT_A_SHORT_CAP = 2e-3, 0.05
_TURNING_WITH_THE_BODY = ("CMx", "CMy", "CMz", "CFx", "CFy", "CFz")


@dataclass
class FixedLiftFlight(Flight):
    """`solve` finds the baseline's angle, its outputs' slopes and its lift gradient."""

    angle: float = 0.0
    slopes: dict[str, float] = field(default_factory=dict)
    lift_gradient: Array = field(default_factory=lambda: np.empty(0))
    _trimming_seconds: float = 0.0

    @property
    def core_seconds(self) -> float:
        return self.baseline.core_seconds + self._trimming_seconds

    def solve(self, jobs: int, announce: Callable[[str], None], stop: Event) -> None:
        case, folder = self.baseline.runner.case, self.baseline.folder
        origin, angle = np.zeros(case.shape.count), self._flow_config.number("AOA", 0.0)
        cold = Baseline(self.baseline.runner, folder / "untrimmed", mesh_of=self.baseline.mesh_of)
        cold.solve_flow(announce, stop)
        if not (folder / stages.FLOW.verdict).exists():
            announce(f"baseline: trimming to a lift of {self._target:g}")
        lift = cold.results[stages.FLOW].values["lift"]
        trim = _Trim(_thorough(cold), origin, folder, stop, cold.folder, self._target)
        trim.run(angle + _step(self._target - lift, _FIRST_SLOPE), _FIRST_SLOPE, _BASELINE_MISS)
        last = _required(trim.runs[-1])
        if abs(self._target - last.values["lift"]) > _WORST_MISS:
            raise RunError(f"The baseline failed. {self._out_of_reach(last, trim.angles[-1])}")

        self.angle = trim.angles[-1]
        self.baseline = _flown_at(self.baseline, self.angle)
        self.baseline.mesh_of, self.baseline.flow_in = self.baseline.mesh_of or cold, trim.last
        self.baseline.solve(jobs, announce, stop)
        thorough, folder = _thorough(self.baseline), folder / "origin"
        run = _required(run_design(self.baseline, origin, folder, True, stop, is_solved=True))
        self.slopes, probes = self._slopes(thorough, self.angle, run, origin, folder, stop)
        self.lift_gradient = run.gradients["lift"]
        others = [*trim.runs[:-1], run, *map(_required, probes)]
        self._trimming_seconds = cold.core_seconds + sum(map(core_seconds, others))
        if not self.slopes["lift"] > 0:
            raise RunError(f"The baseline failed. {self._out_of_reach(run, self.angle)}")

    def evaluate(
        self, x: Array, folder: Path, gradients: bool, stop: Event, meshed: Path | None = None
    ) -> Evaluation:
        case, angle = self.baseline.runner.case, self.angle
        is_short = case.cap < case.fidelity.high
        trim = _Trim(self.baseline, x, folder, stop, meshed, self._target)
        if x.any():
            guess = angle + _step(-float(self.lift_gradient @ x), self.slopes["lift"])
            near = math.inf if is_short else _GRADIENT_MISS if gradients else _VALUE_MISS
            angle = trim.run(guess, self.slopes["lift"], near)
            if not trim.runs[-1].status.usable:
                return with_costs(replace(trim.runs[-1], values={}), trim.runs[:-1])
        flown = _flown_at(self.baseline, angle)
        run = run_design(flown, x, folder, gradients, stop, meshed=trim.meshed, start=trim.last)
        slopes, probes = self.slopes, list[Evaluation]()
        if gradients and run.status.usable and (self._adjoints_have_slopes or not is_short):
            slopes, probes = self._slopes(flown, angle, run, x, folder, stop)
        every = [*trim.runs, run, *probes]
        if failed := [each for each in every if not each.status.usable]:
            return with_costs(
                replace(failed[0], gradients={}), [e for e in every if e != failed[0]]
            )

        miss = self._target - run.values["lift"]
        facts = {"trimmed_angle": angle, "lift_miss": miss, "trims": len(trim.runs)}
        run = with_costs(replace(run, diagnostics=run.diagnostics | facts), [*trim.runs, *probes])
        worst_miss = _WORST_MISS_AT_A_SHORT_CAP if is_short else _WORST_MISS
        if abs(miss) > worst_miss or not slopes["lift"] > 0:
            cause = self._out_of_reach(run, angle)
            return replace(run, status=Verdict.ERROR, cause=cause, values={}, gradients={})
        return with_sums(_at_constant_lift(run, slopes, miss), case.sums)

    @property
    def _target(self) -> float:
        return self.baseline.runner.case.target_lift or 0.0

    @property
    def _flow_config(self) -> Config:
        return Config(stages.FLOW.config, self.baseline.runner.configs.options(stages.FLOW))

    @property
    def _adjoints_have_slopes(self) -> bool:
        """The continuous adjoint's slope of drag is a quarter off, even in Euler flow."""
        case = self.baseline.runner.case
        columns = {case.history_column(name) for name in case.flow_outputs}
        is_plain = columns <= {"CD", "CL", *_TURNING_WITH_THE_BODY}
        is_straight = not self._flow_config.number("SIDESLIP_ANGLE", 0.0)
        has_offsets = any(self.baseline.runner.domain.mesh.angle_offsets)
        return case.adjoint.kind == "discrete" and is_plain and is_straight and not has_offsets

    def _slopes(
        self, flown: Baseline, angle: float, run: Evaluation, x: Array, folder: Path, stop: Event
    ) -> tuple[dict[str, float], list[Evaluation]]:
        """Each flow output's change per degree, and the further flow that this took, if any."""
        outputs = flown.runner.case.flow_outputs
        if not self._adjoints_have_slopes:
            turned = _flown_at(flown, angle + _SLOPE_STEP, outputs=outputs, sums={})
            probe = run_design(
                turned, x, folder / "slope", False, stop, meshed=folder, start=folder
            )
            changes = {name: probe.values.get(name, 0) - run.values[name] for name in outputs}
            return {name: change / _SLOPE_STEP for name, change in changes.items()}, [probe]
        # SU2 differentiates the free stream alone, and the axes of drag and lift turn with it.
        flow = read_history(folder / f"{stages.FLOW.history_stem}.csv")
        turning = {"drag": math.radians(flow["CL"][-1]), "lift": -math.radians(flow["CD"][-1])}
        slopes = {}
        for stage in stages.design_stages(flown.runner.case):
            if stage.kind == "adjoint" and stage.output:
                adjoint = read_history(folder / f"{stage.history_stem}.csv")
                slopes[stage.output] = float(adjoint["Sens_AoA"][-1]) + turning.get(stage.output, 0)
        return slopes, []

    def _out_of_reach(self, run: Evaluation, angle: float) -> str:
        return (
            f"It cannot be trimmed to a lift of {self._target:g}: at {angle:.3f}° the lift is "
            f"{run.values['lift']:.4f}. Lower target_lift if that is near the stall, or raise the "
            "cap under [fidelity]."
        )


@dataclass
class _Trim:
    """Flows of one design at angles that close in on the target, each in a folder of its own."""

    baseline: Baseline
    x: Array
    folder: Path
    stop: Event
    meshed: Path | None
    target: float
    runs: list[Evaluation] = field(default_factory=list)
    angles: list[float] = field(default_factory=list)
    last: Path | None = None

    def run(self, angle: float, slope: float, near: float) -> float:
        """Until the lift is `near` or a flow fails. Returns the angle of the next Newton step."""
        # The baseline's last trim is its flow, and so must have every output's value.
        outputs = ("lift",) if self.x.any() else self.baseline.runner.case.flow_outputs
        for number in range(1, _MOST_TRIMS + 1):
            flown = _flown_at(self.baseline, angle, outputs=outputs, sums={})
            folder = self.folder / f"trim-{number}"
            run = run_design(
                flown, self.x, folder, False, self.stop, meshed=self.meshed, start=self.last
            )
            self.runs.append(run)
            self.angles.append(angle)
            self.meshed, self.last = self.meshed or folder, folder
            if not run.status.usable:
                break
            if number > 1 and (turn := angle - self.angles[-2]):
                secant = (run.values["lift"] - self.runs[-2].values["lift"]) / turn
                slope = min(max(secant, slope / 3), slope * 3)  # it holds the flows' noise too
            angle += _step(miss := self.target - run.values["lift"], slope)
            if abs(miss) < near:
                break
        return angle


def _step(miss: float, slope: float) -> float:
    # Rounded, so that another machine takes up an interrupted trim at the same angles.
    return round(min(max(miss / slope, -_LARGEST_STEP), _LARGEST_STEP), 9)


def _at_constant_lift(run: Evaluation, slopes: dict[str, float], miss: float) -> Evaluation:
    per_lift = {name: slopes.get(name, 0.0) / slopes["lift"] for name in run.values}
    values = {name: value + per_lift[name] * miss for name, value in run.values.items()}
    gradients = {
        name: gradient - per_lift[name] * run.gradients.get("lift", 0.0)
        for name, gradient in run.gradients.items()
    }
    return replace(run, values=values, gradients=gradients)


def _flown_at(baseline: Baseline, angle: float, **changes: object) -> Baseline:
    case = baseline.runner.case.flown_at({"AOA": repr(float(angle))}).model_copy(update=changes)
    return _of_case(baseline, case)


def _thorough(baseline: Baseline) -> Baseline:
    """With the baseline's own cap and numerics, since both fidelities may share what it finds."""
    case = baseline.runner.case
    caps = IterationCaps(high=case.baseline_cap, low=case.baseline_cap)
    changes = {"fidelity": caps, "warm_numerics": WarmNumerics()}
    return _of_case(baseline, case.model_copy(update=changes))


def _of_case(baseline: Baseline, case: Case) -> Baseline:
    return replace(baseline, runner=baseline.runner.of(case))


def _required(run: Evaluation) -> Evaluation:
    if not run.status.usable:
        raise RunError(
            f"The baseline could not be trimmed, so no design can start. {run.cause}\n"
            + indent(run.log_tail, "  | ")
        )
    return run
