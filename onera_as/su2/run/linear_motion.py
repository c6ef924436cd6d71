"""Deformation and projection from the mesh's derivatives, without starting SU2.

One step of linear elasticity makes the mesh linear in the design, X = X₀ + M x, so the gradient
is Mᵀ times the discrete adjoint's sensitivity to X.
"""

import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.geometry.mesh import Mesh
from onera_as.models.protocol import Verdict
from onera_as.su2 import verdicts
from onera_as.su2.case.stages import Stage
from onera_as.su2.formats.mesh import write_mesh
from onera_as.su2.formats.restart import read_sensitivity
from onera_as.su2.run.stage_runner import StageResult

REPLACED_KINDS = ("deform", "projection")


@dataclass(frozen=True, eq=False)
class LinearMotion:
    """`derivatives` is (variables, points, axes), and may be mapped from a file."""

    mesh: Mesh
    derivatives: Array

    def points(self, x: Array) -> Array:
        return np.asarray(self.mesh.points + np.einsum("v,vpa->pa", x, self.derivatives))

    def gradient(self, adjoint_solution: Path) -> Array:
        sensitivity = read_sensitivity(adjoint_solution, self.mesh.points.shape)
        return np.asarray(np.einsum("vpa,pa->v", self.derivatives, sensitivity))

    def run(self, stage: Stage, x: Array, folder: Path) -> StageResult:
        """Do the work of a deformation or a projection stage."""
        started, gradient = time.monotonic(), []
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
        seconds = time.monotonic() - started
        return StageResult(judged.verdict, judged.cause, gradient=gradient, seconds=seconds)
