"""SU2 as a model: the baseline once, then each design from the baseline's solutions."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from textwrap import indent
from threading import Event

import numpy as np

from onera_as.arrays import Array
from onera_as.errors import RunError
from onera_as.files import link
from onera_as.models.protocol import Evaluation, Fidelity, Verdict
from onera_as.su2.case import stages
from onera_as.su2.case.settings import WarmNumerics
from onera_as.su2.formats.mesh import write_mesh
from onera_as.su2.run.mesh_motion import REPLACED_KINDS, LinearMotion, MeshDerivatives
from onera_as.su2.run.stage_runner import StageResult, StageRunner
from onera_as.su2.run.warm_failure import CALLS_FOR_A_SECOND_ATTEMPT, WarmFailure

_BULKY_PATTERNS = ("*.su2", "*.dat", "surface_*.csv", "*.vtu", "*.vtk", "*.szplt")


@dataclass(frozen=True)
class Su2Model:
    """Each fidelity's case. Cases that differ only in how their designs run share a baseline."""

    cases: Mapping[Fidelity, "CaseModel"]

    def prepare(
        self, fidelity: Fidelity, jobs: int, announce: Callable[[str], None], stop: Event
    ) -> None:
        self.cases[fidelity].prepare(jobs, announce, stop)

    def evaluate(
        self, x: Array, fidelity: Fidelity, folder: Path, *, gradients: bool, stop: Event
    ) -> Evaluation:
        return self.cases[fidelity].evaluate(x, folder, gradients=gradients, stop=stop)

    def tidy(self, folder: Path) -> None:
        if any(model.case.su2.extra_files for model in self.cases.values()):
            return
        for pattern in _BULKY_PATTERNS:
            for path in folder.glob(pattern):
                path.unlink()


class CaseModel:
    """One case as a function of x."""

    def __init__(self, runner: StageRunner, baseline: Path) -> None:
        self._runner = runner
        self.case = runner.case
        self._baseline = baseline
        self._motion: LinearMotion | None = None
        self._adjoints = [s for s in stages.design_stages(runner.case) if s.kind == "adjoint"]

    def prepare(self, jobs: int, announce: Callable[[str], None], stop: Event) -> None:
        if not (self._baseline / stages.MESH).exists():
            write_mesh(self._runner.domain.mesh, self._baseline / stages.MESH)
        origin = np.zeros(self.case.shape.count)

        def solve(stage: stages.Stage) -> None:
            if not (self._baseline / stage.verdict).exists():
                announce(f"baseline: {stage.name.replace('_', ' ')}")
            result = self._runner.run(stage, origin, self._baseline, warm_start=False, stop=stop)
            if not result.verdict.usable:
                log = indent(result.log_tail, "  | ")
                raise RunError(
                    f"The baseline failed, so no design can start. {_cause(stage, result)}\n"
                    f"Last lines of {self._baseline / stage.log}:\n{log}"
                )

        for stage in (stages.FFD_SETUP, stages.DEFORM, stages.FLOW):
            solve(stage)
        with ThreadPoolExecutor(jobs) as pool:
            list(pool.map(solve, self._adjoints))
        if self.case.ffd.precompute and self.case.adjoint.kind == "discrete":
            derivatives = MeshDerivatives(self._runner, self._baseline, jobs, announce, stop)
            self._motion = derivatives.linear_motion()

    def evaluate(self, x: Array, folder: Path, *, gradients: bool, stop: Event) -> Evaluation:
        link(self._baseline / stages.FFD_MESH, folder / stages.FFD_MESH)
        for stage in (stages.FLOW, *self._adjoints):
            link(self._baseline / stage.product, folder / (stages.BASELINE_PREFIX + stage.product))

        planned = stages.design_stages(self.case, gradients=gradients)

        def attempt(runner: StageRunner) -> Evaluation:
            results: dict[stages.Stage, StageResult] = {}
            for stage in planned:
                if self._motion and stage.kind in REPLACED_KINDS:
                    results[stage] = self._motion.run(stage, x, folder)
                else:
                    results[stage] = runner.run(stage, x, folder, warm_start=True, stop=stop)
                if not results[stage].verdict.usable:
                    break
            return self._summarise(results)

        if not (failure := WarmFailure.found_in(folder)):
            first = attempt(self._runner)
            if not self.case.has_warm_numerics or first.status not in CALLS_FOR_A_SECOND_ATTEMPT:
                return first
            # The flow too, since an adjoint diverges on a flow that never settled.
            again = [stage for stage in planned if stage != stages.DEFORM]
            failure = WarmFailure.set_aside(first, again, folder)
        cold = self.case.model_copy(update={"warm_numerics": WarmNumerics()})
        return failure.noted_in(attempt(self._runner.of(cold)))

    def _summarise(self, results: dict[stages.Stage, StageResult]) -> Evaluation:
        worst_stage = max(results, key=lambda stage: list(Verdict).index(results[stage].verdict))
        worst = results[worst_stage]
        diagnostics: dict[str, float | int | str] = {}
        for stage, result in results.items():
            if result.figures:
                diagnostics[f"{stage.name}_verdict"] = str(result.verdict)
            figures = {**result.figures, "seconds": round(result.seconds, 3)}
            diagnostics |= {f"{stage.name}_{name}": value for name, value in figures.items()}
        return Evaluation(
            status=worst.verdict,
            values=results[stages.FLOW].values if stages.FLOW in results else {},
            gradients={
                stage.output: np.array(result.gradient)
                for stage, result in results.items()
                if stage.output and result.gradient and result.verdict.usable
            },
            seconds=round(sum(result.seconds for result in results.values()), 3),
            diagnostics=diagnostics,
            cause=_cause(worst_stage, worst) if worst.cause else "",
            log_tail=worst.log_tail,
            solver_version=f"SU2 {self._runner.installation.version}",
        )


def _cause(stage: stages.Stage, result: StageResult) -> str:
    return f"Stage {stage.name}: {result.cause.rstrip('.')}."
