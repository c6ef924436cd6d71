"""Deformation and projection from the mesh's derivatives, without starting SU2 for each design.

Where the mesh is linear in the design, X = X₀ + M x, the gradient is Mᵀ times the discrete
adjoint's sensitivity to X. M is found once per baseline. It comes from inverse-distance weights,
or from SU2_DEF's one step of linear elasticity; that one is used only if it reproduces SU2's own
deformation and projection.
"""

import shutil
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from threading import Event

import numpy as np
from numpy.lib.format import open_memmap

from onera_as.arrays import Array
from onera_as.errors import InputError, RunError
from onera_as.files import link, read_versioned_json, write_versioned_json
from onera_as.geometry.inverse_distance import volume_derivatives
from onera_as.geometry.mesh import Mesh
from onera_as.su2 import verdicts
from onera_as.su2.case import stages
from onera_as.su2.formats.mesh import read_points, write_mesh
from onera_as.su2.formats.restart import read_sensitivity
from onera_as.su2.run.stage_runner import StageResult, StageRunner
from onera_as.verdicts import Verdict

REPLACED_KINDS = ("deform", "projection")
_ARRAY_FILE = "mesh_derivatives.npy"
_VERDICT_FILE = "mesh_derivatives.verdict.json"
_VERDICT_FORMAT = 1
_FALLING_BACK = "so SU2's own programs deform and project each design"
_STEP_PER_SIZE = 1e-3
# SU2_DEF's residual is ruled by the stiff cells at the wall, so it leaves the far ones, and with
# them its own linearity, about 1e-3 of the largest movement short of converged.
_TOLERANCES = {"SU2_DEF": 1e-2, "SU2_DOT_AD": 1e-3}


@dataclass(frozen=True, eq=False)
class LinearMotion:
    """`derivatives` is (variables, points, axes), and may be mapped from a file.

    `core_seconds` is what it took to find them.
    """

    mesh: Mesh
    derivatives: Array
    core_seconds: float = 0.0

    def points(self, x: Array) -> Array:
        return np.asarray(self.mesh.points + np.einsum("v,vpa->pa", x, self.derivatives))

    def gradient(self, adjoint_solution: Path) -> Array:
        sensitivity = read_sensitivity(adjoint_solution, self.mesh.points.shape)
        return np.asarray(np.einsum("vpa,pa->v", self.derivatives, sensitivity))

    def run(self, stage: stages.Stage, x: Array, folder: Path) -> StageResult:
        """Do the work of a deformation or a projection stage."""
        started, cpu, gradient = time.monotonic(), time.thread_time(), []
        if stage.kind == "deform":
            points = self.points(x)
            judged = verdicts.judge_cells(self.mesh, points)
            write_mesh(replace(self.mesh, points=points), folder / stage.product)
        else:
            try:
                gradient = self.gradient(folder / replace(stage, kind="adjoint").product).tolist()
            except InputError as unreadable:
                return StageResult(Verdict.ERROR, str(unreadable))
            judged = verdicts.judge_gradient(np.array(gradient), len(x))
        result = StageResult(judged.verdict, judged.cause, gradient=gradient)
        seconds, cpu = time.monotonic() - started, time.thread_time() - cpu
        return replace(result, seconds=seconds, core_seconds=cpu)


@dataclass(frozen=True)
class MeshDerivatives:
    """For SU2_DEF's, `baseline` must hold the FFD mesh, and `adjoints` the adjoint solutions."""

    runner: StageRunner
    baseline: Path
    adjoints: Path
    jobs: int
    announce: Callable[[str], None]
    stop: Event
    _spent: list[float] = field(default_factory=list)

    def linear_motion(self) -> LinearMotion | None:
        """None where SU2's programs must be used. The answer is stored, so all runs share it."""
        by_su2 = self.runner.case.mesh.deformation == "elasticity"
        if by_su2 and not self._is_one_linear_step():
            self.announce(f"The deformation is not linear with these options, {_FALLING_BACK}.")
            return None
        try:
            misses = read_versioned_json(self.baseline / _VERDICT_FILE, _VERDICT_FORMAT)
            motion = self._load()
        except (InputError, OSError, ValueError, EOFError):
            (self.baseline / _VERDICT_FILE).unlink(missing_ok=True)
            self._write(self._measure if by_su2 else self._interpolate)
            motion, misses = self._load(), {}
            if by_su2:
                misses["SU2_DEF"] = self._deform_miss(motion)
                misses["SU2_DOT_AD"] = self._dot_miss(motion)
            misses["core_seconds"] = sum(self._spent)
            write_versioned_json(self.baseline / _VERDICT_FILE, misses, _VERDICT_FORMAT)
        motion = replace(motion, core_seconds=misses.pop("core_seconds", 0.0))
        for program, miss in misses.items():
            if miss > _TOLERANCES[program]:
                self.announce(f"The derivatives are {miss:.1e} off {program}, {_FALLING_BACK}.")
                return None
        return motion

    def _is_one_linear_step(self) -> bool:
        steps = self.runner.configs.options(stages.DEFORM).get("DEFORM_NONLINEAR_ITER", "1")
        return steps == "1" and self.runner.case.shape.is_linear

    @property
    def _step(self) -> float:
        return _STEP_PER_SIZE * self.runner.case.shape.size

    @property
    def _variables(self) -> int:
        return self.runner.case.shape.count

    def _load(self) -> LinearMotion:
        derivatives = np.load(self.baseline / _ARRAY_FILE, mmap_mode="r")
        return LinearMotion(self.runner.domain.mesh, derivatives)

    def _write(self, fill: Callable[[Array], None]) -> None:
        points, aside = self.runner.domain.mesh.points, self.baseline / f".{_ARRAY_FILE}"
        aside.parent.mkdir(parents=True, exist_ok=True)
        derivatives = open_memmap(aside, "w+", np.float64, (self._variables, *points.shape))
        # Written out first: a full disk is an error here, but kills a process that maps the file.
        with aside.open("r+b") as stream:
            stream.seek(derivatives.offset)
            for _ in range(self._variables):
                stream.write(bytes(points.nbytes))
        fill(derivatives)
        derivatives.flush()
        aside.replace(self.baseline / _ARRAY_FILE)

    def _interpolate(self, derivatives: Array) -> None:
        self.announce("baseline: the mesh's derivatives, by inverse distance")
        domain, symmetry = self.runner.domain, self.runner.case.mesh.symmetry
        started = time.thread_time()
        for block, part in volume_derivatives(domain.mesh, domain.surface, symmetry):
            if self.stop.is_set():
                raise RunError("The mesh's derivatives were not finished.")
            derivatives[:, block] = part
        self._spent.append(time.thread_time() - started)

    def _measure(self, derivatives: Array) -> None:
        self.announce(f"baseline: the mesh's derivatives, {self._variables} runs of SU2_DEF")
        origin = read_points(self.baseline / stages.DEFORMED_MESH)

        def measure(variable: int) -> None:
            x = self._step * (np.arange(self._variables) == variable)
            derivatives[variable] = (self._deformed(x, f"x_{variable + 1}") - origin) / self._step

        with ThreadPoolExecutor(self.jobs) as pool:
            list(pool.map(measure, range(self._variables)))

    def _deform_miss(self, motion: LinearMotion) -> float:
        x = 10 * self._step * np.sin(1.0 + np.arange(self._variables) ** 2)
        moved = self._deformed(x, "probe")
        return _relative_miss(motion.points(x) - motion.mesh.points, moved - motion.mesh.points)

    def _dot_miss(self, motion: LinearMotion) -> float:
        *_, adjoint, projection = stages.design_stages(self.runner.case)
        by_su2 = self._run(projection, np.zeros(self._variables), self.adjoints).gradient
        return _relative_miss(motion.gradient(self.adjoints / adjoint.product), np.array(by_su2))

    def _deformed(self, x: Array, name: str) -> Array:
        folder = self.baseline / f"derivative_{name}"
        link(self.baseline / stages.FFD_MESH, folder / stages.FFD_MESH)
        self._run(stages.DEFORM, x, folder)
        points = read_points(folder / stages.DEFORMED_MESH)
        shutil.rmtree(folder)
        return points

    def _run(self, stage: stages.Stage, x: Array, folder: Path) -> StageResult:
        result = self.runner.run(stage, x, folder, warm_start=False, stop=self.stop)
        if not result.verdict.usable:
            raise RunError(
                f"The mesh's derivatives could not be measured: {result.cause}. See "
                f"{folder / stage.log}, or set precompute = false in the study."
            )
        self._spent.append(result.core_seconds)
        return result


def _relative_miss(ours: Array, reference: Array) -> float:
    return float(np.abs(ours - reference).max() / np.abs(reference).max())
