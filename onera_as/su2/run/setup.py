"""From a study's settings to a model that can run, with every check that needs no run."""

from pathlib import Path

import numpy as np

from onera_as.arrays import Array
from onera_as.su2.case.configs import Configs
from onera_as.su2.case.domain import Domain, load_domain
from onera_as.su2.case.managed_options import VERSION_DEPENDENT_OPTIONS
from onera_as.su2.case.settings import Su2Case
from onera_as.su2.case.stages import FFD_SETUP, FLOW, design_stages
from onera_as.su2.formats.config import parse_options
from onera_as.su2.run.installation import Installation
from onera_as.su2.run.model import Su2Model
from onera_as.su2.run.requirements import require_options, require_programs
from onera_as.su2.run.stage_runner import StageRunner


def build_model(case: Su2Case, study_file: Path, baseline: Path) -> Su2Model:
    return Su2Model(build_runner(case, study_file), baseline)


def build_runner(case: Su2Case, study_file: Path) -> StageRunner:
    installation = Installation.find(case.su2, study_file.parent)
    require_programs(case, installation, study_file)
    configs, domain = _checked(case, study_file, installation)
    return StageRunner(case, configs, domain, installation)


def preview_configs(case: Su2Case, study_file: Path, x: Array, cap: int) -> dict[str, str]:
    """Every config of one design, by file name. SU2 is consulted only if it starts here."""
    installation = Installation.find(case.su2, study_file.parent)
    configs, _ = _checked(case, study_file, installation if installation.starts_alone else None)
    return render_all(case, configs, x, cap)


def render_all(
    case: Su2Case, configs: Configs, x: Array, cap: int, *, warm_start: bool = True
) -> dict[str, str]:
    return {
        stage.config: configs.render(stage, x, cap, warm_start=warm_start)
        for stage in (FFD_SETUP, *design_stages(case))
    }


def _checked(
    case: Su2Case, study_file: Path, installation: Installation | None
) -> tuple[Configs, Domain]:
    optional = {
        name: value
        for name, value in VERSION_DEPENDENT_OPTIONS.items()
        if installation and installation.knows(name, value)
    }
    configs = Configs(case, study_file.parent, optional)
    origin = np.zeros(len(case.ffd.lattice.free_points))
    rendered = render_all(case, configs, origin, case.fidelity.high)
    options = {name: parse_options(text, name) for name, text in rendered.items()}
    domain = load_domain(case, study_file, options[FLOW.config])
    if installation:
        require_options(options, installation, study_file)
    return configs, domain
