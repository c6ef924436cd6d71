"""From a study's cases to a model that can run, with every check that needs no run."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from onera_as.arrays import Array
from onera_as.models.protocol import Fidelity
from onera_as.su2.case.configs import Configs
from onera_as.su2.case.domain import Domain, load_domain, require_same_shape
from onera_as.su2.case.managed_options import VERSION_DEPENDENT_OPTIONS
from onera_as.su2.case.objections import Objection, option_objections
from onera_as.su2.case.settings import Case
from onera_as.su2.case.stages import FLOW, design_stages, setup_stages
from onera_as.su2.formats.config import Config
from onera_as.su2.run.installation import Installation
from onera_as.su2.run.model import Su2Model
from onera_as.su2.run.multipoint import CaseModel
from onera_as.su2.run.requirements import require_known_options, require_options, require_programs
from onera_as.su2.run.stage_runner import StageRunner
from onera_as.su2.run.volume_sensitivity import refusals


def build_model(
    cases: Mapping[Fidelity, Case], study_file: Path, baselines: Mapping[Fidelity, Path]
) -> Su2Model:
    high, low = cases["high"], cases["low"]
    first = build_runner(high, study_file)
    if high.config:
        high.config.keep_spare()
    is_alike = baselines["high"] == baselines["low"] and high.su2 == low.su2
    runners = {"high": first, "low": first.of(low) if is_alike else build_runner(low, study_file)}
    return Su2Model({f: CaseModel.of(runners[f], baselines[f]) for f in cases})


def objections(cases: list[Case], study_file: Path) -> Iterator[Objection]:
    """To one case, or to two fidelities' different ones. They need no SU2."""
    meshes = []
    for case in cases:
        configs = Configs(case, study_file.parent, {})
        yield from option_objections(case, configs)
        mesh = load_domain(case, study_file, configs.options(FLOW)).mesh
        meshes.append((case, mesh))
        for stage in design_stages(case):
            if stage.kind == "adjoint" and case.adjoint.uses_field_integral:
                refused = refusals(Config(stage.config, configs.options(stage)), mesh.dimension)
                yield from (Objection(text, grave=True) for text in refused)
        yield from map(Objection, case.shape.tears(mesh, case.moving_markers))
        if case.ffd and case.ffd.lattice.is_left_handed:
            yield Objection(
                "[ffd] corners run clockwise, which SU2 refuses. List them counter-clockwise, as "
                "seen from the upper face in 3D.",
                grave=True,
            )
    if len(cases) > 1:
        require_same_shape(meshes, study_file)


def build_runner(case: Case, study_file: Path) -> StageRunner:
    installation = Installation.find(case.su2, study_file.parent)
    require_programs(case, installation, study_file)
    configs, domain = _checked(case, study_file, installation)
    return StageRunner(case, configs, domain, installation)


def preview_configs(case: Case, study_file: Path, x: Array) -> dict[str, str]:
    """Every config of one design, by file name. SU2 is consulted only if it starts here."""
    installation = Installation.find(case.su2, study_file.parent)
    configs, _ = _checked(case, study_file, installation if installation.starts_alone else None)
    return {
        f"condition-{name}/{file}" if number else file: text
        for number, (name, flight) in enumerate(case.flights.items())
        for file, text in configs.of(flight).render_all(x).items()
    }


def _checked(
    case: Case, study_file: Path, installation: Installation | None
) -> tuple[Configs, Domain]:
    optional = {
        name: value
        for name, value in VERSION_DEPENDENT_OPTIONS.items()
        if installation and installation.knows(name, value)
    }
    configs = Configs(case, study_file.parent, optional)
    domain = load_domain(case, study_file, configs.options(FLOW))
    every = (*setup_stages(case), *design_stages(case))
    options = {stage.config: configs.options(stage) for stage in every}
    if installation and case.config:
        require_known_options(case.config.user, installation)
    if installation:
        require_options(options, installation, study_file)
    return configs, domain
