"""A design in SU2's terms: the lines of a config, and the deformed mesh."""

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from textwrap import indent
from threading import Event

import numpy as np

from onera_as.arrays import Array
from onera_as.errors import InputError, RunError
from onera_as.geometry.inverse_distance import volume_derivatives
from onera_as.su2.case import stages
from onera_as.su2.case.config_layers import design_options
from onera_as.su2.case.configs import Configs
from onera_as.su2.case.domain import Domain, load_domain
from onera_as.su2.case.settings import Case
from onera_as.su2.formats.config import parse_options
from onera_as.su2.formats.mesh import write_mesh
from onera_as.su2.run.installation import Installation
from onera_as.su2.run.own_files import lay_inputs
from onera_as.su2.run.stage_runner import StageRunner
from onera_as.su2.verdicts import judge_cells


def design_lines(x: Array, case: Case, study_folder: Path) -> str:
    """DV_VALUE, and the options that say what each value moves."""
    if case.config:
        options = design_options(case, case.config.user, x).items()
    else:
        text = Configs(case, study_folder, {}).render(stages.DEFORM, x, warm_start=False)
        options = parse_options(text, stages.DEFORM.config).items()
    return "".join(f"{k}= {value}\n" for k, value in options if k.startswith(("FFD_", "DV_")))


def write_deformed_mesh(x: Array, case: Case, study_file: Path, path: Path) -> None:
    """As for a run, and with the same checks of the surface and of the cells."""
    configs = Configs(case, study_file.parent, {})
    domain = load_domain(case, study_file, configs.options(stages.FLOW))
    if case.mesh.deformation != "elasticity":
        _write_interpolated(x, case, domain, path)
        return
    installation = Installation.find(case.su2, study_file.parent)
    if installation.command("SU2_DEF", "-") is None:
        raise InputError(
            "A deformed mesh needs SU2_DEF, which was not found. `onera-as doctor` says how to "
            "get it."
        )
    runner = StageRunner(case, configs, domain, installation)
    path.parent.mkdir(parents=True, exist_ok=True)
    # Beside the target, so that the finished mesh is moved into place whole.
    with tempfile.TemporaryDirectory(dir=path.parent.absolute(), prefix=".deform-") as scratch:
        folder = Path(scratch)
        lay_inputs(case, domain, folder)
        for stage in (*stages.setup_stages(case), stages.DEFORM):
            result = runner.run(stage, x, folder, warm_start=False, stop=Event())
            if not result.verdict.usable:
                raise RunError(
                    f"No mesh was written: {stage.name} failed ({result.verdict}). {result.cause}\n"
                    + indent(result.log_tail, "  | ")
                )
        shutil.move(folder / stages.DEFORMED_MESH, path)


def _write_interpolated(x: Array, case: Case, domain: Domain, path: Path) -> None:
    points = domain.mesh.points.copy()
    for block, part in volume_derivatives(domain.mesh, domain.surface, case.mesh.symmetry):
        points[block] += np.tensordot(x, part, 1)
    if not (judged := judge_cells(domain.mesh, points)).verdict.usable:
        raise RunError(f"No mesh was written: {judged.cause}.")
    write_mesh(replace(domain.mesh, points=points), path)
