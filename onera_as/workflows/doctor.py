"""What this machine has for running campaigns, and what a study lacks."""

import shutil
from dataclasses import asdict, dataclass, replace
from os import PathLike
from typing import Any

from onera_as.campaign.cores import jobs_that_fit, physical_cores
from onera_as.campaign.folder import Campaign
from onera_as.errors import InputError
from onera_as.su2.case.settings import Su2Case
from onera_as.su2.run.installation import HOW_TO_GET_SU2, PROGRAMS, Installation

_TOOLS = {"mpi": ("mpirun", "mpiexec"), "slurm": ("sbatch",)}


@dataclass(frozen=True)
class Diagnosis:
    """`problems` keep the study from running; `advice` is about what is merely absent."""

    su2_version: str | None
    programs: dict[str, str | None]
    modules: dict[str, bool]
    tools: dict[str, str | None]
    physical_cores: int
    problems: list[str]
    advice: list[str]

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def doctor(folder: str | PathLike[str] | None = None) -> Diagnosis:
    """Look for SU2, MPI and Slurm. With a folder, also make every check that `run` makes first."""
    installation, problems = Installation.find(), []
    advice: list[str] = []
    try:
        if folder is not None:
            campaign = Campaign.open(folder)
            if isinstance(campaign.study, Su2Case):
                installation = Installation.find(campaign.study.su2, campaign.folder)
            campaign.study.build_model(campaign.study_file, campaign.store.baseline)
            jobs_that_fit(campaign.study, None, advice.append)
    except InputError as error:
        problems.append(str(error))
    found = installation.executables
    backend = "executables" if "SU2_CFD" in found else "pysu2"
    has_su2 = "SU2_CFD" in found or "pysu2" in installation.modules
    return Diagnosis(
        su2_version=replace(installation, backend=backend).version if has_su2 else None,
        programs={name: str(found[name]) if name in found else None for name in PROGRAMS},
        modules={name: name in installation.modules for name in ("pysu2", "pysu2ad")},
        tools={
            tool: next(filter(None, map(shutil.which, names)), None)
            for tool, names in _TOOLS.items()
        },
        problems=problems,
        physical_cores=physical_cores(),
        advice=[] if problems else advice + _advice(installation, has_su2),
    )


def _advice(installation: Installation, has_su2: bool) -> list[str]:
    if not has_su2:
        return [f"SU2 was not found; only running SU2 campaigns needs it. {HOW_TO_GET_SU2}"]
    if "SU2_CFD_AD" not in installation.executables and "pysu2ad" not in installation.modules:
        return ["This SU2 lacks the discrete adjoint. `conda install -c conda-forge su2` has it."]
    return []
