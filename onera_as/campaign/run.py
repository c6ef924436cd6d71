"""Running, resuming or extending a campaign: here, as one of several workers, or through Slurm."""

from os import PathLike
from pathlib import Path

from onera_as.campaign.folder import Campaign
from onera_as.campaign.gradient_check import check_first
from onera_as.campaign.runner import require_positive, running
from onera_as.campaign.slurm.submit import require_submittable, submit, wait_for_jobs
from onera_as.campaign.status import CampaignStatus, status_of
from onera_as.campaign.stopping import explaining_a_full_disk
from onera_as.campaign.tasks import Counts, Task, sampled_tasks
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
    """Run, resume or extend a campaign: whatever its study asks for and its folder lacks.

    Parameters
    ----------
    folder : path
        The campaign's folder, or its study file.
    jobs : int, optional
        Runs at a time, or Slurm jobs at a time, in place of the study's number.
    m1, m2 : int, optional
        The numbers of designs at both fidelities, and of further ones at low fidelity. They
        replace those in the study file.
    retry_failed : bool
        Try the stored failures again.
    slurm : bool
        Submit the runs to Slurm and return at once.
    wait : bool
        With `slurm`, stay until nothing is pending, and submit lost jobs again.
    quiet : bool
        Show no progress. Warnings are still shown.

    Returns
    -------
    CampaignStatus
        As from `campaign_status`. A design that fails raises nothing: see `failed`.

    Raises
    ------
    InputError
        If the study is not valid, or SU2 is missing or of another version than the stored runs.
    RunError
        If the baseline or the first three runs fail, the gradient check fails and the study says
        to stop, the disk is full, or the campaign is stopped.

    Examples
    --------
    >>> import tempfile, onera_as
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = onera_as.init_study("analytic", folder)
    ...     onera_as.run_campaign(folder, m1=2, m2=3, quiet=True).done
    7
    """
    if wait and not slurm:
        raise InputError("--wait goes with --slurm. A local run always stays to the end.")
    sampling = {name: count for name, count in (("m1", m1), ("m2", m2)) if count is not None}
    options = {"retry_failed": retry_failed, "slurm": slurm, "wait": wait, "quiet": quiet}
    return run_opened(Campaign.open(folder, sampling), sampling, jobs=jobs, **options)


def run_opened(
    campaign: Campaign,
    sampling: dict[str, int],
    *,
    jobs: int | None = None,
    retry_failed: bool = False,
    slurm: bool = False,
    wait: bool = False,
    quiet: bool = False,
) -> CampaignStatus:
    """`sampling` holds the counts that the campaign was opened with in place of the file's."""
    progress = Progress(quiet)
    if not slurm:
        with running(campaign, progress, jobs) as runner:
            tasks = _begin(campaign, sampling, progress)
            check_first(runner)
            runner.run(tasks, "designs", retry_failed=retry_failed)
        return status_of(campaign, tasks)
    require_positive(jobs)
    settings = campaign.study.slurm.model_copy(update={"max_jobs": jobs} if jobs else {})
    campaign.vet(progress.warn)
    require_submittable(campaign, progress)
    with explaining_a_full_disk(campaign.folder):
        tasks = _begin(campaign, sampling, progress)
        submit(campaign, settings, progress, retry_failed=retry_failed)
        if wait:
            wait_for_jobs(campaign, settings, progress)
    return status_of(campaign, tasks)


def run_worker(
    folder: str | PathLike[str],
    *,
    jobs: int | None = None,
    retry_failed: bool = False,
    quiet: bool = False,
) -> CampaignStatus:
    """Run a campaign's pending designs beside other workers, until none is left to start.

    Workers may be on any machines that share the folder.

    Parameters
    ----------
    folder : path
        The campaign's folder.
    jobs : int, optional
        This worker's runs at a time, in place of the study's number.
    retry_failed : bool
        Try the stored failures again.
    quiet : bool
        Show no progress.

    Returns
    -------
    CampaignStatus
        What other workers still have in hand counts as pending.

    Raises
    ------
    InputError, RunError
        As for `run_campaign`.
    """
    campaign, progress = Campaign.open(folder), Progress(quiet)
    with running(campaign, progress, jobs) as runner:
        tasks = _begin(campaign, {}, progress)
        check_first(runner)
        runner.run_unclaimed(tasks, "designs", retry_failed=retry_failed)
    return status_of(campaign, tasks)


def dry_run(folder: str | PathLike[str]) -> list[Path]:
    """Check a study, and write its first design's input files without running them.

    Parameters
    ----------
    folder : path
        The campaign's folder. The files go under ``dry-run/high`` and ``dry-run/low`` in it.

    Returns
    -------
    list of Path
        The files that were written.

    Raises
    ------
    InputError
        If the study, its mesh or its options are not valid.
    """
    campaign = Campaign.open(folder)
    campaign.vet(Progress().warn)
    x = sampled_tasks(campaign.with_counts(Counts(1, 0)).study)[0].x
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
