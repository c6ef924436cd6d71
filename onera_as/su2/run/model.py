"""SU2 as a model: each case's baseline once, then each design from the baseline's solutions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np

from onera_as.arrays import Array
from onera_as.models.protocol import Evaluation, Fidelity
from onera_as.su2.case import stages
from onera_as.su2.case.settings import WarmNumerics
from onera_as.su2.run.baseline import Baseline
from onera_as.su2.run.mesh_motion import REPLACED_KINDS
from onera_as.su2.run.stage_runner import StageResult, StageRunner
from onera_as.su2.run.warm_failure import CALLS_FOR_A_SECOND_ATTEMPT, WarmFailure
from onera_as.su2.surface_flow import keep_surface_flow
from onera_as.verdicts import Verdict

_BULKY_PATTERNS = ("*.su2", "*.dat", "surface_*.csv", "*.vtu", "*.vtk", "*.szplt")
# Peak memory per mesh point, by dimension, of SU2 8.5.0's RANS solver and its discrete adjoint.
_BYTES_PER_POINT = {"continuous": {2: 5_000, 3: 9_000}, "discrete": {2: 20_000, 3: 36_000}}


@dataclass(frozen=True)
class Su2Model:
    """Each fidelity's case, by its baseline. Cases that differ in the cap share that folder."""

    baselines: Mapping[Fidelity, Baseline]

    @property
    def solver_version(self) -> str:
        return f"SU2 {self.baselines['high'].runner.installation.version}"

    def memory(self, fidelity: Fidelity) -> int:
        runner = self.baselines[fidelity].runner
        points, dimension = runner.domain.mesh.points.shape
        return int(points * _BYTES_PER_POINT[runner.case.adjoint.kind][dimension])

    def prepare(
        self, fidelity: Fidelity, jobs: int, announce: Callable[[str], None], stop: Event
    ) -> None:
        label = "" if self._share_a_baseline else f"{fidelity}-fidelity "
        self.baselines[fidelity].solve(jobs, lambda text: announce(label + text), stop)
        if fidelity == "high":
            keep_surface_flow(
                self.baselines["high"].folder, self.baselines["high"].runner.domain.mesh
            )

    def evaluate(
        self, x: Array, fidelity: Fidelity, folder: Path, *, gradients: bool, stop: Event
    ) -> Evaluation:
        baseline = self.baselines[fidelity]
        run = _evaluate(baseline, x, folder, gradients, stop)
        if fidelity == "low" and self._share_a_baseline:
            return run
        once = {"baseline_core_seconds": round(baseline.core_seconds, 3)}
        return replace(run, diagnostics=run.diagnostics | once)

    def tidy(self, folder: Path, *, keep_flow: bool = False) -> None:
        if keep_flow:
            keep_surface_flow(folder, self.baselines["high"].runner.domain.mesh)
        if any(baseline.runner.case.su2.extra_files for baseline in self.baselines.values()):
            return
        for pattern in _BULKY_PATTERNS:
            for path in folder.glob(pattern):
                path.unlink()

    @property
    def _share_a_baseline(self) -> bool:
        return self.baselines["high"].folder == self.baselines["low"].folder


def _evaluate(
    baseline: Baseline, x: Array, folder: Path, gradients: bool, stop: Event
) -> Evaluation:
    case = baseline.runner.case
    baseline.link_starts(folder)
    planned = stages.design_stages(case, gradients=gradients)
    is_solved = case.fidelity.reuse_baseline and baseline.has_converged and not x.any()

    def attempt(runner: StageRunner) -> Evaluation:
        results: dict[stages.Stage, StageResult] = {}
        for stage in planned:
            if stage == stages.DEFORM and (crossing := case.shape.crossing(x)):
                results[stage] = StageResult(Verdict.INVERTED_CELLS, crossing)
            elif baseline.motion and stage.kind in REPLACED_KINDS:
                results[stage] = baseline.motion.run(stage, x, folder)
            elif is_solved and stage.kind in ("flow", "adjoint"):
                results[stage] = baseline.lend(stage, folder)
            else:
                results[stage] = runner.run(stage, x, folder, warm_start=True, stop=stop)
            if not results[stage].verdict.usable:
                break
        return _with_sums(_summary(results, runner.installation.version), case.sums)

    if not (failure := WarmFailure.found_in(folder)):
        first = attempt(baseline.runner)
        if not case.has_warm_numerics or first.status not in CALLS_FOR_A_SECOND_ATTEMPT:
            return first
        # The flow too, since an adjoint diverges on a flow that never settled.
        again = [stage for stage in planned if stage != stages.DEFORM]
        failure = WarmFailure.set_aside(first, again, folder)
    cold = case.model_copy(update={"warm_numerics": WarmNumerics()})
    return failure.noted_in(attempt(baseline.runner.of(cold)))


def _summary(results: dict[stages.Stage, StageResult], version: str) -> Evaluation:
    worst_stage = max(results, key=lambda stage: list(Verdict).index(results[stage].verdict))
    worst = results[worst_stage]
    diagnostics: dict[str, float | int | str] = {
        "core_seconds": round(sum(result.core_seconds for result in results.values()), 3)
    }
    for stage, result in results.items():
        if result.figures:
            diagnostics[f"{stage.name}_verdict"] = str(result.verdict)
        figures = {**result.figures, "seconds": round(result.seconds, 3)}
        diagnostics |= {f"{stage.name}_{name}": value for name, value in figures.items()}
    return Evaluation(
        status=worst.verdict,
        values={name: v for result in results.values() for name, v in result.values.items()},
        gradients={
            name: np.array(gradient)
            for stage, result in results.items()
            for name, gradient in (
                result.gradients or {stage.output or "": result.gradient}
            ).items()
            if gradient and result.verdict.usable
        },
        seconds=round(sum(result.seconds for result in results.values()), 3),
        diagnostics=diagnostics,
        cause=worst.cause_in(worst_stage),
        log_tail=worst.log_tail,
        solver_version=f"SU2 {version}",
    )


def _with_sums(run: Evaluation, sums: Mapping[str, Mapping[str, float]]) -> Evaluation:
    def weighed(parts: Mapping[str, Any]) -> dict[str, Any]:
        whole = {name: terms for name, terms in sums.items() if terms.keys() <= parts.keys()}
        totals = {
            name: sum(w * parts[k] for k, w in terms.items()) for name, terms in whole.items()
        }
        return {**parts, **totals}

    return replace(run, values=weighed(run.values), gradients=weighed(run.gradients))
