"""Submitting what a campaign lacks: the baseline, then the gradient check, then the designs.

No solver runs on the submitting machine.
"""

import math
import sys
import time
from threading import Event

from onera_as.campaign.claims import Claims, live_holders
from onera_as.campaign.folder import Campaign
from onera_as.campaign.gradient_check import act_on_check, current_check, missing_check_tasks
from onera_as.campaign.records import Record, timestamp
from onera_as.campaign.slurm.sbatch import require_slurm, sbatch
from onera_as.campaign.slurm.submissions import (
    Backlog,
    Phase,
    Submission,
    job_name,
    read_submissions,
)
from onera_as.campaign.solver_versions import require_own_solver
from onera_as.campaign.tasks import sampled_tasks
from onera_as.progress import Progress
from onera_as.study.slurm_settings import SlurmSettings

# Slurm's default limit on the size of an array.
_LARGEST_ARRAY = 1000
_PAUSE_SECONDS = 0.5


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
            time.sleep(_PAUSE_SECONDS)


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
