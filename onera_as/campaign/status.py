"""How far a campaign has come."""

import shutil
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from os import PathLike
from typing import Any

from onera_as.campaign.claims import live_holders
from onera_as.campaign.folder import Campaign
from onera_as.campaign.gradient_check import GradientCheck, low_check_warnings, read_check
from onera_as.campaign.slurm.submissions import Backlog
from onera_as.campaign.solver_versions import mixture_warnings, stored_versions
from onera_as.campaign.tally import Timings
from onera_as.campaign.tasks import Task, sampled_tasks
from onera_as.errors import RunError
from onera_as.models.protocol import FIDELITIES


@dataclass(frozen=True)
class Failure:
    """A sampled run that failed.

    Attributes
    ----------
    design : int or None
        The design's number.
    fidelity : str
        "high" or "low".
    status : str
        The verdict, such as "diverged".
    cause : str
        What went wrong, and what may help.
    log_tail : str
        The last lines of the failed stage's log.
    folder : str
        Where the run's files are.
    """

    design: int | None
    fidelity: str
    status: str
    cause: str
    log_tail: str
    folder: str


@dataclass(frozen=True)
class Activity:
    """Work that some process has in hand: a design, the baseline or a run of the check.

    Attributes
    ----------
    what : str
        The work, in words.
    host : str
        The machine that it runs on.
    process : int
        The number of the process there.
    slurm_job : str or None
        The id of its Slurm job, if it has one.
    """

    what: str
    host: str
    process: int
    slurm_job: str | None


@dataclass(frozen=True)
class CampaignStatus:
    """How far a campaign has come.

    Attributes
    ----------
    done, failed, pending : int
        Counts of the sampled runs, which add up to all of them.
    running, queued : int
        Those of the pending runs that are in hand, or wait in a Slurm job.
    active : list of Activity
        All work in hand, with the baseline and the check.
    slurm_jobs : list of str
        The ids of the campaign's waiting and running jobs.
    verdicts : dict
        The number of runs by fidelity, and then by how they ended.
    failures : list of Failure
        The failed runs.
    seconds_left : float or None
        Without time in a queue; None until each pending fidelity has a finished run.
    cost_ratio : float or None
        The wall time of a high-fidelity run over that of a low one, once both have run.
    gradient_check : GradientCheck or None
        The high fidelity's latest check.
    warnings : list of str
        Of damaged or unused records, mixed SU2 versions, and jobs that left work undone.
    """

    done: int
    failed: int
    pending: int
    running: int
    queued: int
    active: list[Activity]
    slurm_jobs: list[str]
    verdicts: dict[str, dict[str, int]]
    failures: list[Failure]
    seconds_left: float | None
    cost_ratio: float | None
    gradient_check: GradientCheck | None
    warnings: list[str]

    def to_json(self) -> dict[str, Any]:
        """Give the document that ``status --json`` prints."""
        check = self.gradient_check
        return asdict(self) | {"gradient_check": check.to_json() if check else None}


def campaign_status(folder: str | PathLike[str]) -> CampaignStatus:
    """Say how far a campaign has come. It writes nothing, and works while the campaign runs.

    Parameters
    ----------
    folder : path
        The campaign's folder, or its study file.

    Returns
    -------
    CampaignStatus
        The counts of runs, the failures, the gradient check and the time left.

    Raises
    ------
    InputError
        If there is no valid study, or a stored file is from a later release.

    Examples
    --------
    >>> import tempfile, onera_as
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = onera_as.init_study("analytic", folder)
    ...     onera_as.campaign_status(folder).pending
    650
    """
    return status_of(Campaign.open(folder))


def status_of(campaign: Campaign, tasks: list[Task] | None = None) -> CampaignStatus:
    """`tasks` are the sampled ones, if the caller has them at hand."""
    store, tasks = campaign.store, tasks or sampled_tasks(campaign.study)
    # Before the records: work that ends meanwhile must not look abandoned.
    holders = live_holders(campaign.folder)
    backlog, slurm_warnings = _backlog(campaign)
    timings = Timings(tasks)
    verdicts: dict[str, dict[str, int]] = {fidelity: {} for fidelity in FIDELITIES}
    failures, pending = [], {}
    for task in tasks:
        record = store.load(task)
        verdict = str(record.evaluation.status) if record else "pending"
        verdicts[task.fidelity][verdict] = verdicts[task.fidelity].get(verdict, 0) + 1
        if record is None:
            pending[store.key(task)] = task.label
            continue
        run = record.evaluation
        timings.finish(task, run)
        if not run.status.usable:
            place = str(store.work_folder(task))
            failures.append(
                Failure(task.number, task.fidelity, verdict, run.cause, run.log_tail, place)
            )
    running = len(pending.keys() & holders.keys())
    if unfinished := backlog.unfinished_jobs(pending.keys() - holders.keys()):
        slurm_warnings.append(backlog.describe(unfinished))
    return CampaignStatus(
        done=len(tasks) - len(pending) - len(failures),
        failed=len(failures),
        pending=len(pending),
        running=running,
        queued=len(pending.keys() & backlog.queued_runs - holders.keys()),
        active=[
            Activity(pending.get(name) or _describe(name), who.host, who.process, who.slurm_job)
            for name, who in holders.items()
        ],
        slurm_jobs=list(backlog.live_jobs()),
        verdicts=verdicts,
        failures=failures,
        seconds_left=timings.seconds_left(running or campaign.study.run.jobs),
        cost_ratio=timings.cost_ratio(),
        gradient_check=read_check(store.check_file),
        warnings=[*campaign_warnings(campaign, tasks), *slurm_warnings],
    )


def campaign_warnings(campaign: Campaign, tasks: list[Task]) -> Iterator[str]:
    """Of what is stored. Load the tasks' records first, which finds the damaged ones."""
    yield from campaign.store.warnings(tasks)
    yield from mixture_warnings(stored_versions(campaign))
    yield from low_check_warnings(campaign)


def _backlog(campaign: Campaign) -> tuple[Backlog, list[str]]:
    """A folder may well be looked at from a machine outside the cluster."""
    try:
        return Backlog.of(campaign.folder), []
    except RunError as error:
        unknown = [f"{error} Queued runs are not counted."] if shutil.which("squeue") else []
        return Backlog(campaign.folder), unknown


def _describe(claim: str) -> str:
    series, is_run, name = claim.partition(".")
    kind = series.partition("-")[0]
    return f"{name} at {kind} fidelity" if is_run else f"the {kind}"
