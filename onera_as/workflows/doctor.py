"""What this machine has for running campaigns, and what a study lacks."""

import shutil
from dataclasses import asdict, dataclass, replace
from os import PathLike
from typing import Any

from onera_as.campaign.cores import jobs_that_fit, physical_cores
from onera_as.campaign.folder import Campaign
from onera_as.campaign.solver_versions import require_own_solver
from onera_as.errors import InputError
from onera_as.su2.run.installation import HOW_TO_GET_SU2, PROGRAMS, Installation


@dataclass(frozen=True)
class Diagnosis:
    """What `doctor` found on this machine.

    Attributes
    ----------
    su2_version : str or None
        The version of the SU2 that would be used, or None if there is none.
    programs : dict
        The path of each of SU2's programs, or None where it is missing.
    modules : dict
        Whether pysu2 and pysu2ad load.
    tools : dict
        The paths of "mpi" (mpirun) and "slurm" (sbatch), or None where one is missing.
    physical_cores : int
        Those that this process may use.
    problems : list of str
        What keeps the study from running.
    advice : list of str
        What is merely absent or unwise.
    """

    su2_version: str | None
    programs: dict[str, str | None]
    modules: dict[str, bool]
    tools: dict[str, str | None]
    physical_cores: int
    problems: list[str]
    advice: list[str]

    def to_json(self) -> dict[str, Any]:
        """The document that `doctor --json` prints.

        Returns
        -------
        dict
            The attributes by name.
        """
        return asdict(self)


def doctor(folder: str | PathLike[str] | None = None) -> Diagnosis:
    """Look for SU2, MPI and Slurm, and check that a study can run here.

    Parameters
    ----------
    folder : path, optional
        A campaign, whose study then gets every check that `run_campaign` makes first.

    Returns
    -------
    Diagnosis
        A study that cannot run raises no error; the reasons are in `problems`.

    Examples
    --------
    >>> doctor().problems
    []
    """
    installation, problems = Installation.find(), []
    advice: list[str] = []
    try:
        if folder is not None:
            campaign = Campaign.open(folder)
            if case := campaign.study.case():
                installation = Installation.find(case.su2, campaign.folder)
            campaign.vet(advice.append)
            model = campaign.study.build_model(campaign.study_file, campaign.store.baselines)
            require_own_solver(campaign, model.solver_version, advice.append)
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
        tools={"mpi": installation.launcher.mpirun, "slurm": shutil.which("sbatch")},
        problems=problems,
        physical_cores=physical_cores(),
        advice=[] if problems else advice + _advice(installation, has_su2),
    )


def _advice(installation: Installation, has_su2: bool) -> list[str]:
    if not has_su2:
        return [f"SU2 was not found; only running SU2 campaigns needs it. {HOW_TO_GET_SU2}"]
    if "SU2_CFD_AD" not in installation.executables and "pysu2ad" not in installation.modules:
        return ["This SU2 lacks the discrete adjoint. `onera-as install-su2` gets one with it."]
    return []
