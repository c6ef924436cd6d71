"""Submitting what a campaign lacks: the baseline, then the gradient check, then the designs.

No solver runs on the submitting machine. It may stay, to submit again what the jobs leave undone.
"""

import math
import sys
import time
from threading import Event

from onera_as.campaign.claims import Claims, live_holders
from onera_as.campaign.folder import Campaign
from onera_as.campaign.gradient_check import act_on_check, current_check, missing_check_tasks
from onera_as.campaign.records import Record, timestamp
from onera_as.campaign.slurm.queue import jobs_named
from onera_as.campaign.slurm.sbatch import require_slurm, sbatch
from onera_as.campaign.slurm.submissions import (
    JOB_FAILED,
    Backlog,
    Phase,
    Submission,
    job_name,
    read_submissions,
)
from onera_as.campaign.solver_versions import require_own_solver
from onera_as.campaign.stopping import stop_on_signals
from onera_as.campaign.tasks import Task, sampled_tasks
from onera_as.errors import RunError
from onera_as.progress import Counter, Progress
from onera_as.study.slurm_settings import SlurmSettings

# Slurm's default limit on the size of an array.
_LARGEST_ARRAY = 1000
_FIRST_PAUSE_SECONDS = 0.5
_LONGEST_PAUSE_SECONDS = 30.0
_SILENCES_BEFORE_GIVING_UP = 20


def require_submittable(campaign: Campaign, progress: Progress) -> None:
    study = campaign.study
    require_slurm(campaign.folder)
    # Set-up lines may be what provides the solver, and a launcher belongs inside a job.
    if study.slurm.setup or ((case := study.case()) and case.su2.launcher):
        study.preview(campaign.study_file, study.inputs.centre, "high")
    else:
        model = study.build_model(campaign.study_file, campaign.store.baselines)
        require_own_solver(campaign, model.solver_version, progress.warn)


def submit(
    campaign: Campaign, settings: SlurmSettings, progress: Progress, *, retry_failed: bool = False
) -> None:
    """What is finished, running or already in the queue is left out."""
    with Claims(campaign.folder, Event()) as claims:
        while True:
            with claims.taking("submission") as taken:
                if taken:
                    if retry_failed:
                        _reopen_failures(campaign, claims)
                    return _submit_claimed(campaign, settings, progress)
            time.sleep(_FIRST_PAUSE_SECONDS)


def _reopen_failures(campaign: Campaign, claims: Claims) -> None:
    store = campaign.store
    for task in sampled_tasks(campaign.study):
        if (record := store.load(task)) and not _is_usable(record):
            with claims.taking(store.key(task)) as taken:
                if taken and not _is_usable(store.load_afresh(task)):
                    store.reopen(task, record.evaluation.status)


def _submit_claimed(campaign: Campaign, settings: SlurmSettings, progress: Progress) -> None:
    folder, backlog = campaign.folder, Backlog.of(campaign.folder)
    round_number = 1 + max((each.round for each in read_submissions(folder)), default=0)
    needed = list(backlog.live_jobs("baseline", "check"))
    for phase, keys in _missing(campaign, backlog, progress).items():
        conditions = [":".join(["afterok", *needed])] if needed else []
        # Slurm limits each array by itself, so a second one waits for the first.
        if phase == "designs" and settings.max_jobs and (earlier := backlog.live_jobs(phase)):
            conditions.append(":".join(["afterany", *{job.split("_")[0] for job in earlier}]))
        count = min(max(1, math.ceil(len(keys) / settings.runs_per_job)), _LARGEST_ARRAY)
        shares = [keys[index::count] for index in range(count)]
        start = [sys.executable, "-m", "onera_as.campaign.slurm.job", str(folder), phase]
        commands = [[*start, timestamp(), *share] for share in shares]
        jobs = sbatch(folder, settings, campaign.study.ranks, ",".join(conditions), commands)
        Submission(
            job_name(folder), round_number, phase, dict(zip(jobs, shares, strict=True))
        ).save(folder)
        array = jobs[0].split("_")[0]
        needed.append(array)
        size = f" ({len(keys)} runs in {count} jobs)" if keys else ""
        progress.say(f"Submitted the {phase} as Slurm job {array}{size}.")


def _missing(campaign: Campaign, backlog: Backlog, progress: Progress) -> dict[Phase, list[str]]:
    """The phases to submit, in order, each with the keys of its runs."""
    study, store = campaign.study, campaign.store
    in_hand = backlog.queued_runs | live_holders(campaign.folder).keys()
    tasks = sampled_tasks(study)
    records = {store.key(task): store.load(task) for task in tasks}
    solved = {store.baselines[t.fidelity] for t in tasks if _is_usable(records[store.key(t)])}
    phases: dict[Phase, list[str]] = {}
    if study.check.enabled and (check := current_check(campaign)):
        act_on_check(campaign, check, progress)
        solved.add(store.baselines["high"])
    elif study.check.enabled:
        undone = [store.key(task) for task in missing_check_tasks(campaign)]
        keys = [key for key in undone if key not in in_hand]
        if keys or not backlog.live_jobs("check"):
            phases["check"] = keys
        in_hand |= set(undone)
    if keys := [key for key, record in records.items() if not record and key not in in_hand]:
        phases["designs"] = keys
    needed = {store.baselines[task.fidelity] for task in tasks}
    has_baselines = needed <= solved and all(folder.is_dir() for folder in needed)
    if not phases or has_baselines or backlog.live_jobs("baseline"):
        return phases
    return {"baseline": [], **phases}


def _is_usable(record: Record | None) -> bool:
    return record is not None and record.evaluation.status.usable


def wait_for_jobs(campaign: Campaign, settings: SlurmSettings, progress: Progress) -> None:
    """Stay until no run is pending, and submit again what the jobs leave undone.

    Gives up when a job says why it cannot go on, or `retries` rounds in a row finish no run.
    """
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
