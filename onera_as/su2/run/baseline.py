"""A case's undeformed shape, solved once. Every design starts from its solutions."""

import hashlib
import json
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from textwrap import indent
from threading import Event

import numpy as np

from onera_as.errors import RunError
from onera_as.files import link
from onera_as.models.protocol import Verdict
from onera_as.su2.case import stages
from onera_as.su2.formats.mesh import write_mesh
from onera_as.su2.run.mesh_motion import LinearMotion, MeshDerivatives
from onera_as.su2.run.stage_runner import StageResult, StageRunner


@dataclass
class Baseline:
    """`solve` fills in `results`, and `motion` where the mesh's derivatives stand in for SU2."""

    runner: StageRunner
    folder: Path
    results: dict[stages.Stage, StageResult] = field(default_factory=dict)
    motion: LinearMotion | None = None

    @property
    def core_seconds(self) -> float:
        spent = sum(result.core_seconds for result in self.results.values())
        return spent + (self.motion.core_seconds if self.motion else 0.0)

    @property
    def has_converged(self) -> bool:
        return all(result.verdict == Verdict.CONVERGED for result in self.results.values())

    def solve(self, jobs: int, announce: Callable[[str], None], stop: Event) -> None:
        """Run the stages that have not finished, or raise RunError."""
        case, origin = self.runner.case, np.zeros(self.runner.case.shape.count)
        adjoints = [stage for stage in stages.design_stages(case) if stage.kind == "adjoint"]
        apart = self._folder_of(adjoints[0])
        derivatives = MeshDerivatives(self.runner, self.folder, apart, jobs, announce, stop)

        def run(stage: stages.Stage) -> None:
            folder = self._folder_of(stage)
            if not (folder / stage.verdict).exists():
                announce(f"baseline: {stage.name.replace('_', ' ')}")
            result = self.runner.run(stage, origin, folder, warm_start=False, stop=stop)
            if not result.verdict.usable:
                raise RunError(
                    f"The baseline failed, so no design can start. {result.cause_in(stage)}\n"
                    f"Last lines of {folder / stage.log}:\n{indent(result.log_tail, '  | ')}"
                )
            self.results[stage] = result

        by_su2 = case.mesh.deformation == "elasticity"
        if not (mesh := self.folder / (stages.MESH if by_su2 else stages.DEFORMED_MESH)).exists():
            write_mesh(self.runner.domain.mesh, mesh)
        for stage in (stages.FFD_SETUP, stages.DEFORM, stages.FLOW) if by_su2 else (stages.FLOW,):
            run(stage)
        if apart != self.folder:
            for name in (stages.DEFORMED_MESH, stages.FLOW_SOLUTION):
                link(self.folder / name, apart / name)
        with ThreadPoolExecutor(jobs) as pool:
            list(pool.map(run, adjoints))
        if not by_su2 or (case.ffd.precompute and not case.adjoint.uses_surface_formula):
            self.motion = derivatives.linear_motion()

    def link_starts(self, folder: Path) -> None:
        """Put what a design starts from into its folder."""
        for stage in self.results.keys() - {stages.DEFORM}:
            prefix = "" if stage == stages.FFD_SETUP else stages.BASELINE_PREFIX
            link(self._folder_of(stage) / stage.product, folder / (prefix + stage.product))

    def lend(self, stage: stages.Stage, folder: Path) -> StageResult:
        """A finished flow or adjoint, as if it had run in `folder` at no cost."""
        for name in (stage.product, f"{stage.surface_stem}.csv", f"{stage.history_stem}.csv"):
            if (file := self._folder_of(stage) / name).exists():
                link(file, folder / name)
        return replace(self.results[stage], seconds=0.0, core_seconds=0.0)

    def _folder_of(self, stage: stages.Stage) -> Path:
        """Adjoints under warm numerics are kept apart, so that tuning those keeps all else."""
        case = self.runner.case
        if not case.warm_numerics_of(stage.kind, warm_start=False).baseline_adjoints:
            return self.folder
        name = hashlib.sha256(json.dumps(case.warm_steps, sort_keys=True).encode()).hexdigest()
        return self.folder / f"warm-{name[:12]}"
