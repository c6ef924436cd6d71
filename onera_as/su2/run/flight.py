"""One design at one flight condition: its stages, their second attempt, and what they gave."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from threading import Event
from typing import Any, Self

import numpy as np

from onera_as.arrays import Array
from onera_as.files import link, read_versioned_json, write_versioned_json
from onera_as.models.protocol import Evaluation
from onera_as.su2.case import stages
from onera_as.su2.case.settings import WarmNumerics
from onera_as.su2.case.stages import Stage
from onera_as.su2.run.baseline import Baseline
from onera_as.su2.run.mesh_motion import REPLACED_KINDS
from onera_as.su2.run.stage_runner import StageResult, StageRunner
from onera_as.verdicts import Verdict

# Only what the design itself decides, so that low fidelity stays one function of x.
CALLS_FOR_A_SECOND_ATTEMPT = (Verdict.DIVERGED, Verdict.REBOUNDING, Verdict.STUCK)
_FOLDER, _FILE, _FORMAT = "warm-numerics", "failure.json", 1


@dataclass(frozen=True)
class WarmFailure:
    verdict: str
    seconds: float
    core_seconds: float | None = None

    @classmethod
    def found_in(cls, folder: Path) -> Self | None:
        try:
            return cls(**read_versioned_json(folder / _FOLDER / _FILE, _FORMAT))
        except (OSError, ValueError, TypeError):
            return None

    @classmethod
    def set_aside(cls, attempt: Evaluation, stages: list[Stage], folder: Path) -> Self:
        """Keep the attempt's configs and logs, and make `stages` run again."""
        aside = folder / _FOLDER
        aside.mkdir(exist_ok=True)
        # The last first, so that a kill here leaves no verdict without those it rests on.
        for stage in reversed(stages):
            (folder / stage.verdict).unlink(missing_ok=True)
            for name in (stage.config, stage.log, f"{stage.history_stem}.csv"):
                if (folder / name).exists():
                    (folder / name).replace(aside / name)
        failure = cls(
            str(attempt.status), attempt.seconds, float(attempt.diagnostics["core_seconds"])
        )
        write_versioned_json(aside / _FILE, asdict(failure), _FORMAT)
        return failure

    def noted_in(self, second_attempt: Evaluation) -> Evaluation:
        note = f"It was run again without [warm_numerics], which had ended as {self.verdict}."
        spent = float(second_attempt.diagnostics["core_seconds"])
        spent += self.core_seconds or self.seconds
        return replace(
            second_attempt,
            diagnostics=second_attempt.diagnostics | {"core_seconds": round(spent, 3)},
            seconds=round(second_attempt.seconds + self.seconds, 3),
            cause=f"{second_attempt.cause} {note}".lstrip(),
        )


@dataclass
class Flight:
    """A case at one flight condition and a fixed angle of attack, as a function of x."""

    baseline: Baseline

    @property
    def core_seconds(self) -> float:
        """Of the work that `solve` did, now or earlier."""
        return self.baseline.core_seconds

    def solve(self, jobs: int, announce: Callable[[str], None], stop: Event) -> None:
        self.baseline.solve(jobs, announce, stop)

    def evaluate(
        self, x: Array, folder: Path, gradients: bool, stop: Event, meshed: Path | None = None
    ) -> Evaluation:
        return run_design(self.baseline, x, folder, gradients, stop, meshed=meshed)


def run_design(
    baseline: Baseline,
    x: Array,
    folder: Path,
    gradients: bool,
    stop: Event,
    *,
    meshed: Path | None = None,
    start: Path | None = None,
    is_solved: bool = False,
) -> Evaluation:
    """Run the design's stages in `folder`.

    `meshed` is a folder that has its deformed mesh already, and `start` one whose flow is a better
    start than the baseline's. `is_solved` takes the flow and the adjoints from the baseline.
    """
    case = baseline.runner.case
    baseline.link_starts(folder)
    planned = stages.design_stages(case, gradients=gradients)
    if meshed:
        link(meshed / stages.DEFORMED_MESH, folder / stages.DEFORMED_MESH)
        planned.remove(stages.DEFORM)
    if start:
        link(start / stages.FLOW_SOLUTION, folder / (stages.BASELINE_PREFIX + stages.FLOW_SOLUTION))
    is_solved |= case.fidelity.reuse_baseline and baseline.has_converged and not x.any()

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
        return with_sums(_summary(results, runner.installation.version), case.sums)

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


def with_sums(run: Evaluation, sums: Mapping[str, Mapping[str, float]]) -> Evaluation:
    def weighed(parts: Mapping[str, Any]) -> dict[str, Any]:
        whole = {name: terms for name, terms in sums.items() if terms.keys() <= parts.keys()}
        totals = {
            name: sum(w * parts[k] for k, w in terms.items()) for name, terms in whole.items()
        }
        return {**parts, **totals}

    return replace(run, values=weighed(run.values), gradients=weighed(run.gradients))


def with_costs(run: Evaluation, others: Iterable[Evaluation]) -> Evaluation:
    """The run, charged with the time of others that it needed."""
    every = [run, *others]
    spent = {"core_seconds": round(sum(map(core_seconds, every)), 3)}
    seconds = round(sum(each.seconds for each in every), 3)
    return replace(run, seconds=seconds, diagnostics=run.diagnostics | spent)


def core_seconds(run: Evaluation) -> float:
    return float(run.diagnostics["core_seconds"])
