"""Staying with submitted jobs to the end, and submitting again what they leave undone."""

from threading import Event

from onera_as.campaign.claims import live_holders
from onera_as.campaign.folder import Campaign
from onera_as.campaign.slurm.queue import jobs_named
from onera_as.campaign.slurm.submissions import JOB_FAILED, Backlog, job_name
from onera_as.campaign.slurm.submit import submit
from onera_as.campaign.stopping import stop_on_signals
from onera_as.campaign.tasks import Task, sampled_tasks
from onera_as.errors import RunError
from onera_as.progress import Counter, Progress
from onera_as.study.slurm_settings import SlurmSettings

_FIRST_PAUSE_SECONDS = 0.5
_LONGEST_PAUSE_SECONDS = 30.0
_SILENCES_BEFORE_GIVING_UP = 20


def see_through(campaign: Campaign, settings: SlurmSettings, progress: Progress) -> None:
    """Gives up when a job says why it cannot go on, or `retries` rounds in a row finish no run."""
    pending = [task for task in sampled_tasks(campaign.study) if not campaign.store.load(task)]
    fruitless = 0
    with stop_on_signals() as stop, progress.counting("designs", len(pending)) as counter:
        while True:
            before, pending = pending, _outwait_jobs(campaign, pending, counter, stop)
            if not pending:
                return
            fruitless = fruitless + 1 if len(pending) == len(before) else 0
            backlog = Backlog.of(campaign.folder)
            logs = backlog.unfinished_jobs(set(map(campaign.store.key, pending)))
            story = backlog.describe(logs) if logs else f"{len(pending)} runs are still pending."
            if any(JOB_FAILED in log for log in logs.values()):
                raise RunError(story)
            if fruitless > settings.retries:
                raise RunError(f"{story}\nGave up after {fruitless} rounds that finished no run.")
            progress.warn(story)
            submit(campaign, settings, progress)


def _outwait_jobs(
    campaign: Campaign, pending: list[Task], counter: Counter, stop: Event
) -> list[Task]:
    """Returns what is still pending when no job, and no worker beside them, is left."""
    name, seconds, silences = job_name(campaign.folder), _FIRST_PAUSE_SECONDS, 0
    while True:
        try:
            is_busy, silences = bool(jobs_named(name) or live_holders(campaign.folder)), 0
        except RunError:  # a busy controller often fails to answer
            is_busy, silences = True, silences + 1
            if silences >= _SILENCES_BEFORE_GIVING_UP:
                raise
        load = campaign.store.load if is_busy else campaign.store.load_afresh
        before, pending = pending, [task for task in pending if not load(task)]
        for _ in range(len(before) - len(pending)):
            counter.advance()
        if not is_busy:
            return pending
        if stop.wait(seconds):
            raise RunError(f"Stopped waiting. The jobs go on; `scancel --name {name}` ends them.")
        seconds = min(1.1 * seconds, _LONGEST_PAUSE_SECONDS)
