"""Running, resuming or extending a campaign."""

from os import PathLike
from pathlib import Path

from onera_as.campaign.folder import Campaign
from onera_as.campaign.gradient_check import check_once
from onera_as.campaign.runner import Runner, running
from onera_as.campaign.status import CampaignStatus, status_of
from onera_as.campaign.study_file import write_sampling
from onera_as.campaign.tasks import sampled_tasks
from onera_as.errors import RunError
from onera_as.files import write_text
from onera_as.models.protocol import FIDELITIES
from onera_as.progress import Progress


def run_campaign(
    folder: str | PathLike[str],
    *,
    jobs: int | None = None,
    m1: int | None = None,
    m2: int | None = None,
    retry_failed: bool = False,
    quiet: bool = False,
) -> CampaignStatus:
    """Run what the study asks for and the folder lacks. A new m1 or m2 goes into the study file."""
    sampling = {name: count for name, count in (("m1", m1), ("m2", m2)) if count is not None}
    campaign = Campaign.open(folder, sampling)
    return run_opened(campaign, sampling, jobs=jobs, retry_failed=retry_failed, quiet=quiet)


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
        if sampling:
            write_sampling(campaign.study_file, sampling)
        for warning in status_of(campaign).warnings:
            progress.warn(warning)
        if campaign.study.check.enabled:
            _check_first(runner)
        runner.run(sampled_tasks(campaign.study), "designs", retry_failed=retry_failed)
    return status_of(campaign)


def dry_run(folder: str | PathLike[str]) -> list[Path]:
    """Write the first design's input files under dry-run/high and dry-run/low, and run nothing."""
    campaign = Campaign.open(folder)
    x = sampled_tasks(campaign.study)[0].x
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


def _check_first(runner: Runner) -> None:
    check = check_once(runner)
    if check.passed:
        runner.progress.say(check.summary())
    elif runner.campaign.study.check.on_failure == "stop":
        raise RunError(
            f"{check.summary()} No design was started. Mend the gradient, or set "
            f'on_failure = "warn" under [check] in {runner.campaign.study_file}.'
        )
    else:
        runner.progress.warn(f"{check.summary()} The campaign goes on, and its results say so.")
