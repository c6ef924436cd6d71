"""A case's undeformed shape, solved once. Every design starts from its solutions."""

import hashlib
import json
import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from textwrap import indent
from threading import Event

import numpy as np

from onera_as.arrays import Array
from onera_as.errors import RunError
from onera_as.files import link
from onera_as.su2.case import stages
from onera_as.su2.formats.output_files import read_history
from onera_as.su2.run.corner_check import check_corners
from onera_as.su2.run.mesh_motion import LinearMotion, MeshDerivatives
from onera_as.su2.run.own_files import lay_inputs, link_inputs
from onera_as.su2.run.stage_runner import StageResult, StageRunner
from onera_as.verdicts import Verdict

# A design starts from the baseline, so its gradient is about right once this much of its
# distance from there is gone, in orders of magnitude.
_ORDERS = 1.0
_FEWEST_ITERATIONS = 10
_LARGEST_SHARE = 0.25
# A residual that stalls says nothing of the rate, so only its first orders are timed.
_TIMED_ORDERS = 6.0


@dataclass
class Baseline:
    """`solve` fills in `results`, and `motion` where the mesh's derivatives stand in for SU2.

    `mesh_of` is a baseline of the same mesh, whose work on it is taken over, and `flow_in` a
    folder where this flow is solved already.
    """

    runner: StageRunner
    folder: Path
    results: dict[stages.Stage, StageResult] = field(default_factory=dict)
    motion: LinearMotion | None = None
    mesh_of: "Baseline | None" = None
    flow_in: Path | None = None
    _corner_seconds: float = 0.0

    @property
    def core_seconds(self) -> float:
        spent = self._corner_seconds + sum(result.core_seconds for result in self.results.values())
        return spent + (self.motion.core_seconds if self.motion else 0.0)

    @property
    def has_converged(self) -> bool:
        return all(result.verdict == Verdict.CONVERGED for result in self.results.values())

    def solve(self, jobs: int, announce: Callable[[str], None], stop: Event) -> None:
        """Run the stages that have not finished, or raise RunError."""
        case = self.runner.case
        adjoints = [stage for stage in stages.design_stages(case) if stage.kind == "adjoint"]
        apart = self._folder_of(adjoints[0])
        derivatives = MeshDerivatives(self.runner, self.folder, apart, jobs, announce, stop)
        self.solve_flow(announce, stop)
        if apart != self.folder:
            for name in (stages.DEFORMED_MESH, stages.FLOW_SOLUTION):
                link(self.folder / name, apart / name)
            link_inputs(case, self.folder, apart)
        with ThreadPoolExecutor(jobs) as pool:
            list(pool.map(partial(self._run, announce=announce, stop=stop), adjoints))
        if case.awaits_cap:
            self._set_low_cap([stages.FLOW, *adjoints], announce)
        precomputes = case.precompute and not case.adjoint.uses_surface_formula
        if self.mesh_of and self.mesh_of.motion:
            self.motion = replace(self.mesh_of.motion, core_seconds=0.0)
        elif case.mesh.deformation != "elasticity" or precomputes:
            self.motion = derivatives.linear_motion()

    def solve_flow(self, announce: Callable[[str], None], stop: Event) -> None:
        """As `solve`, but no further than the flow."""
        case = self.runner.case
        by_su2 = case.mesh.deformation == "elasticity"
        mesh = stages.MESH if by_su2 else stages.DEFORMED_MESH
        if self.mesh_of:
            self._link(self.mesh_of.folder, stages.MESH, stages.FFD_MESH, stages.DEFORMED_MESH)
        lay_inputs(case, self.runner.domain, self.folder, mesh)
        if by_su2 and not self.mesh_of:
            for stage in stages.setup_stages(case):
                self._run(stage, announce, stop)
            self._corner_seconds = check_corners(self.runner, self.folder, announce, stop)
            self._run(stages.DEFORM, announce, stop)
        flow = stages.FLOW
        if self.flow_in:
            history = f"{flow.history_stem}.csv"
            self._link(self.flow_in, flow.config, flow.log, history, flow.product, flow.verdict)
        self._run(flow, announce, stop)

    def link_starts(self, folder: Path) -> None:
        """Put what a design starts from into its folder."""
        link_inputs(self.runner.case, self.folder, folder)
        for stage in self.results.keys() - {stages.FFD_SETUP, stages.DEFORM}:
            start = folder / (stages.BASELINE_PREFIX + stage.product)
            link(self._folder_of(stage) / stage.product, start)

    def lend(self, stage: stages.Stage, folder: Path) -> StageResult:
        """A finished flow or adjoint, as if it had run in `folder` at no cost."""
        for name in (stage.product, f"{stage.surface_stem}.csv", f"{stage.history_stem}.csv"):
            if (file := self._folder_of(stage) / name).exists():
                link(file, folder / name)
        return replace(self.results[stage], seconds=0.0, core_seconds=0.0)

    def _link(self, other: Path, *names: str) -> None:
        for name in names:
            if (other / name).exists():
                link(other / name, self.folder / name)

    def _run(self, stage: stages.Stage, announce: Callable[[str], None], stop: Event) -> None:
        folder = self._folder_of(stage)
        if not (folder / stage.verdict).exists():
            announce(f"baseline: {stage.name.replace('_', ' ')}")
        origin = np.zeros(self.runner.case.shape.count)
        result = self.runner.run(stage, origin, folder, warm_start=False, stop=stop)
        if not result.verdict.usable:
            raise RunError(
                f"The baseline failed, so no design can start. {result.cause_in(stage)}\n"
                f"Last lines of {folder / stage.log}:\n{indent(result.log_tail, '  | ')}"
            )
        self.results[stage] = result

    def _set_low_cap(self, solved: list[stages.Stage], announce: Callable[[str], None]) -> None:
        case = self.runner.case
        histories = (self._folder_of(stage) / f"{stage.history_stem}.csv" for stage in solved)
        cap = proposed_cap((read_history(path).residual for path in histories), case.fidelity.high)
        announce(f"baseline: it suggests a low cap of {cap}; low under [fidelity] sets another")
        caps = case.fidelity.model_copy(update={"low": cap})
        self.runner = self.runner.of(case.model_copy(update={"fidelity": caps}))

    def _folder_of(self, stage: stages.Stage) -> Path:
        """Adjoints under warm numerics are kept apart, so that tuning those keeps all else."""
        case = self.runner.case
        if not case.warm_numerics_of(stage.kind, warm_start=False).baseline_adjoints:
            return self.folder
        name = hashlib.sha256(json.dumps(case.warm_steps, sort_keys=True).encode()).hexdigest()
        return self.folder / f"warm-{name[:12]}"


def proposed_cap(residuals: Iterable[Array], high: int) -> int:
    """From the log10 residuals of the baseline's flow and adjoints; the slowest of them decides."""
    needs, longest = [], 0
    for residual in residuals:
        falling = np.maximum(residual[np.argmax(residual) :], -99)
        fall = min(falling[0] - falling.min(), _TIMED_ORDERS)
        iterations = np.argmax(falling <= falling[0] - fall + 1e-9)
        needs.append(_ORDERS * iterations / fall if fall > 0 else math.inf)
        longest = max(longest, len(residual))
    cap = min(max(needs), _LARGEST_SHARE * min(longest, high))
    return min(high, max(_FEWEST_ITERATIONS, math.ceil(cap)))
