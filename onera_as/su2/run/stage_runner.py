"""Running one stage in a design's folder, and keeping its verdict there."""

import hashlib
import time
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from threading import Event
from typing import Self

import numpy as np

from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.files import read_log_end, read_versioned_json, tail, write_text, write_versioned_json
from onera_as.su2 import verdicts
from onera_as.su2.case.configs import Configs
from onera_as.su2.case.domain import Domain
from onera_as.su2.case.settings import Case
from onera_as.su2.case.stages import FLOW_SOLUTION, Stage
from onera_as.su2.convergence import Judgement, Targets, judge_iterations
from onera_as.su2.formats.config import Config
from onera_as.su2.formats.mesh import read_points, restore_angle_offsets
from onera_as.su2.formats.output_files import read_gradient, read_history
from onera_as.su2.formats.restart import read_restart
from onera_as.su2.run.geometry_outputs import read_geometry, supply_boxes
from onera_as.su2.run.installation import Installation
from onera_as.su2.run.process import ProgramExit, run_program
from onera_as.su2.run.volume_sensitivity import add_sensitivity, project
from onera_as.verdicts import Verdict

_VERDICT_FORMAT = 1


@dataclass(frozen=True)
class StageResult:
    verdict: Verdict
    cause: str = ""
    figures: dict[str, float] = field(default_factory=dict)
    values: dict[str, float] = field(default_factory=dict)
    gradient: list[float] = field(default_factory=list)
    seconds: float = 0.0
    log_tail: str = ""
    core_seconds: float = 0.0
    gradients: dict[str, list[float]] = field(default_factory=dict)

    def cause_in(self, stage: Stage) -> str:
        """The cause as a sentence that names the stage; empty if there is none."""
        return f"Stage {stage.name}: {self.cause.rstrip('.')}." if self.cause else ""


@dataclass(frozen=True)
class StageRunner:
    case: Case
    configs: Configs
    domain: Domain
    installation: Installation

    def run(
        self, stage: Stage, x: Array, folder: Path, *, warm_start: bool, stop: Event
    ) -> StageResult:
        """Run the stage, unless an earlier run of it left a usable result and its product."""
        if earlier := _earlier_result(stage, folder):
            return earlier
        if stop.is_set():
            return StageResult(Verdict.INTERRUPTED, "stopped before it began")
        # What an earlier attempt left must not pass for this one's.
        for stale in (stage.verdict, stage.product, f"{stage.history_stem}.csv"):
            (folder / stale).unlink(missing_ok=True)
        if stage.kind == "projection" and self.case.adjoint.uses_field_integral:
            (folder / f"{stage.surface_stem}.csv").unlink(missing_ok=True)
        if stage.kind == "geometry":
            supply_boxes(self.case, x, folder)
        write_text(folder / stage.config, self.configs.render(stage, x, warm_start=warm_start))

        ending = self._run_program(stage, folder / stage.log, stop)
        log = read_log_end(folder / stage.log)
        slower = verdicts.steadier_steps(self.case, stage.kind, warm_start=warm_start)
        try:
            judged = verdicts.judge_ending(ending, log, slower)
            if judged is None and stage.kind in ("flow", "adjoint"):
                result = self._judge_solver(stage, folder, log, slower, warm_start=warm_start)
            else:
                result = _result(judged or Judgement(Verdict.CONVERGED))
            if result.verdict.usable:
                result = self._judge_product(stage, x, folder, result)
        except InputError as unreadable:
            result = StageResult(Verdict.ERROR, str(unreadable))
        result = replace(result, seconds=ending.seconds, core_seconds=self._core_seconds(ending))
        if result.verdict.usable and stage.kind == "adjoint":
            result = self._with_sensitivity(result, stage, folder)
        if not result.verdict.usable:
            return replace(result, log_tail=tail(log))
        document = {"result": asdict(result), "product_sha256": _digest(folder / stage.product)}
        write_versioned_json(folder / stage.verdict, document, _VERDICT_FORMAT)
        return result

    def of(self, case: Case) -> Self:
        """The runner of a case with the same mesh, templates and SU2."""
        return replace(self, case=case, configs=self.configs.of(case))

    def _with_sensitivity(self, result: StageResult, stage: Stage, folder: Path) -> StageResult:
        """Add the volume sensitivity to an adjoint's solution, if the case asks for it."""
        if not self.case.adjoint.uses_field_integral:
            return result
        started, cpu = time.monotonic(), time.thread_time()
        try:
            config = Config.read(folder / stage.config)
            add_sensitivity(
                self.domain.mesh, config, folder / FLOW_SOLUTION, folder / stage.product
            )
        except InputError as unreadable:
            return replace(result, verdict=Verdict.ERROR, cause=str(unreadable))
        cpu = time.thread_time() - cpu
        return replace(
            result,
            figures=result.figures | {"integral_core_seconds": round(cpu, 3)},
            seconds=result.seconds + time.monotonic() - started,
            core_seconds=result.core_seconds + cpu,
        )

    def _core_seconds(self, ending: ProgramExit) -> float:
        """A launcher's ranks may be on other machines, and they hold their cores throughout."""
        launched = self.installation.launcher.words
        return ending.seconds * self.case.su2.ranks if launched else ending.cpu_seconds

    def _run_program(self, stage: Stage, log: Path, stop: Event) -> ProgramExit:
        launcher = self.installation.launcher
        command = self.installation.command(stage.program, stage.config) or [stage.program]
        watch = partial(launcher.refuse_copies, stage.program, log)
        words, timeout = [*launcher.words, *command], self.case.su2.timeout
        ending = run_program(words, log, timeout, stop, watch, launcher.environment())
        return launcher.judge(stage.program, ending, log)

    def _judge_product(
        self, stage: Stage, x: Array, folder: Path, result: StageResult
    ) -> StageResult:
        product = folder / stage.product
        if not product.is_file():
            return StageResult(Verdict.ERROR, f"SU2 wrote no {stage.product}. See the log")
        if stage.kind in ("flow", "adjoint"):
            read_restart(product)  # on a full disk SU2 writes part of it, and exits with 0
        if stage.kind in ("ffd_setup", "deform"):
            restore_angle_offsets(self.domain.mesh, product)
        if stage.kind == "deform":
            mesh, surface, moved = self.domain.mesh, self.domain.surface, read_points(product)
            return _result(
                verdicts.judge_deformation(mesh, moved, surface.nodes, surface.movement(x))
            )
        if stage.kind == "projection":
            if self.case.adjoint.uses_field_integral:
                gradient = project(self.domain.surface, x, folder / f"{stage.surface_stem}.csv")
                write_text(
                    product, "\n".join([f"{stage.output} gradient", *map(str, gradient), ""])
                )
                chain = np.eye(len(x))
            else:
                gradient, chain = read_gradient(product), self.case.shape.projection_chain(x)
            result = _result(verdicts.judge_gradient(gradient, chain.shape[1]))
            return replace(result, gradient=[*chain @ gradient] if result.verdict.usable else [])
        if stage.kind == "geometry":
            values, gradients = read_geometry(self.case, x, folder)
            return replace(result, values=values, gradients=gradients)
        return result

    def _judge_solver(
        self, stage: Stage, folder: Path, log: str, slower: str, *, warm_start: bool
    ) -> StageResult:
        history = read_history(folder / f"{stage.history_stem}.csv")
        if not history.residual.size:
            return StageResult(Verdict.ERROR, "the history has no residuals. See the log")
        adjoint = stage.kind == "adjoint"
        short = warm_start and self.case.cap < self.case.fidelity.high
        config = Config.read(folder / stage.config)
        targets = Targets.of(config, adjoint=adjoint, cut_on_purpose=short)
        result = _result(judge_iterations(history, targets, log, adjoint=adjoint, remedy=slower))
        if adjoint or not result.verdict.usable:
            return result
        values = {}
        for name in self.case.flow_outputs:
            column = self.case.history_column(name)
            if column not in history:
                return StageResult(Verdict.ERROR, f"the history has no column {column}")
            values[name] = float(history[column][-1])
            if not np.isfinite(values[name]):
                return StageResult(Verdict.DIVERGED, f"{name} is NaN. {slower}")
        return replace(result, values=values)


def _result(judgement: Judgement) -> StageResult:
    return StageResult(judgement.verdict, judgement.cause, judgement.figures)


def _earlier_result(stage: Stage, folder: Path) -> StageResult | None:
    try:
        document = read_versioned_json(folder / stage.verdict, _VERDICT_FORMAT)
        if document["product_sha256"] != _digest(folder / stage.product):
            return None
        result = StageResult(**{"core_seconds": document["result"]["seconds"]} | document["result"])
        return replace(result, verdict=Verdict(result.verdict))
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
