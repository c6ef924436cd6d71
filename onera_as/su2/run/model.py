"""SU2 as a model: each case's baseline once, then each design from the baseline's solutions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from threading import Event

from onera_as.arrays import Array
from onera_as.models.protocol import Evaluation, Fidelity
from onera_as.su2.run.multipoint import CaseModel
from onera_as.su2.surface_flow import keep_surface_flow

_BULKY_PATTERNS = ("*.su2", "*.dat", "surface_*.csv", "*.vtu", "*.vtk", "*.szplt")
# Peak memory per mesh point, by dimension, of SU2 8.5.0's RANS solver and its discrete adjoint.
_BYTES_PER_POINT = {"continuous": {2: 5_000, 3: 9_000}, "discrete": {2: 20_000, 3: 36_000}}


@dataclass(frozen=True)
class Su2Model:
    """Each fidelity's case. Cases that differ only in how designs run share a baseline."""

    cases: Mapping[Fidelity, CaseModel]

    @property
    def solver_version(self) -> str:
        return f"SU2 {self.cases['high'].baseline.runner.installation.version}"

    def memory(self, fidelity: Fidelity) -> int:
        runner = self.cases[fidelity].baseline.runner
        points, dimension = runner.domain.mesh.points.shape
        return int(points * _BYTES_PER_POINT[runner.case.adjoint.kind][dimension])

    def prepare(
        self, fidelity: Fidelity, jobs: int, announce: Callable[[str], None], stop: Event
    ) -> None:
        label = "" if self._share_a_baseline else f"{fidelity}-fidelity "
        self.cases[fidelity].solve(jobs, lambda text: announce(label + text), stop)
        if fidelity == "high":
            keep_surface_flow(
                self.cases["high"].baseline.folder, self.cases["high"].baseline.runner.domain.mesh
            )

    def evaluate(
        self, x: Array, fidelity: Fidelity, folder: Path, *, gradients: bool, stop: Event
    ) -> Evaluation:
        run = self.cases[fidelity].evaluate(x, folder, gradients, stop)
        if fidelity == "low" and self._share_a_baseline:
            return run
        once = {"baseline_core_seconds": round(self.cases[fidelity].core_seconds, 3)}
        return replace(run, diagnostics=run.diagnostics | once)

    def tidy(self, folder: Path, *, keep_flow: bool = False) -> None:
        if keep_flow:
            keep_surface_flow(folder, self.cases["high"].baseline.runner.domain.mesh)
        if any(model.case.su2.extra_files for model in self.cases.values()):
            return
        for pattern in _BULKY_PATTERNS:
            for path in folder.rglob(pattern):
                path.unlink()

    @property
    def _share_a_baseline(self) -> bool:
        return self.cases["high"].baseline.folder == self.cases["low"].baseline.folder
