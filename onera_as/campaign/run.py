"""Running, resuming or extending a campaign: here, as one of several workers, or through Slurm."""

from os import PathLike
from pathlib import Path

from onera_as.campaign.folder import Campaign
from onera_as.campaign.gradient_check import check_first
from onera_as.campaign.runner import running
from onera_as.campaign.slurm.submit import require_submittable, submit
from onera_as.campaign.slurm.waiting import see_through
from onera_as.campaign.status import CampaignStatus, status_of
from onera_as.campaign.stopping import explaining_a_full_disk
from onera_as.campaign.tasks import Task, sampled_tasks
from onera_as.errors import InputError
from onera_as.files import write_text
from onera_as.models.protocol import FIDELITIES
from onera_as.progress import Progress
from onera_as.study.file import write_sampling


def run_campaign(
    folder: str | PathLike[str],
    *,
    jobs: int | None = None,
    m1: int | None = None,
    m2: int | None = None,
    retry_failed: bool = False,
    slurm: bool = False,
    wait: bool = False,
    quiet: bool = False,
) -> CampaignStatus:
    """Run what the study asks for and the folder lacks. A new m1 or m2 goes into the study file.

    With `slurm`, submit it and return at once; with `wait` too, stay until nothing is pending.
    """
    if wait and not slurm:
        raise InputError("--wait goes with --slurm. A local run always stays to the end.")
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs is {jobs}. Give 1 or more.")
    sampling = {name: count for name, count in (("m1", m1), ("m2", m2)) if count is not None}
    campaign = Campaign.open(folder, sampling)
    if not slurm:
        return run_opened(campaign, sampling, jobs=jobs, retry_failed=retry_failed, quiet=quiet)
    progress = Progress(quiet)
    settings = campaign.study.slurm.model_copy(update={"max_jobs": jobs} if jobs else {})
    campaign.vet(progress.warn)
    require_submittable(campaign)
    with explaining_a_full_disk(campaign.folder):
        tasks = _begin(campaign, sampling, progress)
        submit(campaign, settings, progress, retry_failed=retry_failed)
        if wait:
            see_through(campaign, settings, progress)
    return status_of(campaign, tasks)


def run_opened(
    campaign: Campaign,
    sampling: dict[str, int],
    *,
    jobs: int | None = None,
    retry_failed: bool = False,
    quiet: bool = False,
) -> CampaignStatus:
    """`sampling` holds the counts that the campaign was opened with in place of the file's."""
    progress = Progress(quiet)
    with running(campaign, progress, jobs) as runner:
        tasks = _begin(campaign, sampling, progress)
        check_first(runner)
        runner.run(tasks, "designs", retry_failed=retry_failed)
    return status_of(campaign, tasks)


def run_worker(
    folder: str | PathLike[str],
    *,
    jobs: int | None = None,
    retry_failed: bool = False,
    quiet: bool = False,
) -> CampaignStatus:
    """Run pending designs beside any number of other workers, until none is left to start."""
    campaign, progress = Campaign.open(folder), Progress(quiet)
    with running(campaign, progress, jobs) as runner:
        tasks = _begin(campaign, {}, progress)
        check_first(runner)
        runner.run_unclaimed(tasks, "designs", retry_failed=retry_failed)
    return status_of(campaign, tasks)


def dry_run(folder: str | PathLike[str]) -> list[Path]:
    """Write the first design's input files under dry-run/high and dry-run/low, and run nothing."""
    campaign = Campaign.open(folder)
    campaign.vet(Progress().warn)
    first = campaign.study.sampling.model_copy(update={"m1": 1, "m2": 0})
    x = sampled_tasks(campaign.study.model_copy(update={"sampling": first}))[0].x
    written = []
    for fidelity in FIDELITIES:
        target = campaign.folder / "dry-run" / fidelity
        files = campaign.study.preview(campaign.study_file, x, fidelity)
        for stale in target.glob("*.cfg"):
            stale.unlink()
        for name, text in files.items():
            write_text(target / name, text)
            written.append(target / name)
    return written


def _begin(campaign: Campaign, sampling: dict[str, int], progress: Progress) -> list[Task]:
    """Save new counts, and warn of stored runs that will not be used, before any time is spent."""
    if sampling:
        write_sampling(campaign.study_file, sampling)
    tasks = sampled_tasks(campaign.study)
    for task in tasks:
        campaign.store.load(task)
    for warning in campaign.store.warnings(tasks):
        progress.warn(warning)
    return tasks
