"""What has been handed to Slurm, and what became of it."""

import contextlib
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from textwrap import indent
from typing import Literal, TypeAlias

from onera_as.campaign.digests import digest
from onera_as.campaign.slurm.queue import jobs_named
from onera_as.errors import InputError
from onera_as.files import (
    NewerFormatError,
    read_log_end,
    read_versioned_json,
    tail,
    write_versioned_json,
)

SUBMISSION_VERSION = 1
JOB_FINISHED = "This job has finished its work."
JOB_FAILED = "This job cannot go on: "

Phase: TypeAlias = Literal["baseline", "check", "designs"]


def slurm_folder(folder: Path) -> Path:
    return folder / "slurm"


def job_name(folder: Path) -> str:
    """Differs for a copy of the campaign, which the original's jobs do not serve."""
    return f"onera-as-{digest(str(folder.resolve()))}"


def job_log(folder: Path, job: str) -> Path:
    return slurm_folder(folder) / f"{job}.log"


@dataclass(frozen=True)
class Submission:
    """One job or array. `jobs` lists each job's runs; what is submitted together shares `round`."""

    name: str
    round: int
    phase: Phase
    jobs: dict[str, list[str]]

    def save(self, folder: Path) -> None:
        path = slurm_folder(folder) / f"{self.round:04d}-{self.phase}.json"
        write_versioned_json(path, asdict(self), SUBMISSION_VERSION)


def read_submissions(folder: Path) -> list[Submission]:
    """Oldest first. A damaged one is passed over: claims keep its runs from running twice."""
    found = []
    for path in sorted(slurm_folder(folder).glob("[0-9]*-*.json")):
        try:
            document = read_versioned_json(path, SUBMISSION_VERSION)
            jobs = {job: list(runs) for job, runs in document.pop("jobs").items()}
            found.append(Submission(jobs=jobs, round=int(document.pop("round")), **document))
        except NewerFormatError:
            raise
        except (InputError, KeyError, TypeError, ValueError, AttributeError):
            continue
    return found


@dataclass(frozen=True)
class Backlog:
    """A campaign's own submissions, and the state of those jobs that wait or run."""

    folder: Path
    submissions: list[Submission] = field(default_factory=list)
    states: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, folder: Path) -> "Backlog":
        name = job_name(folder)
        own = [submission for submission in read_submissions(folder) if submission.name == name]
        return cls(folder, own, jobs_named(name) if own else {})

    def live_jobs(self, *phases: Phase) -> dict[str, list[str]]:
        """With their runs; of every phase if none is named."""
        return {
            job: runs
            for submission in self.submissions
            if submission.phase in phases or not phases
            for job, runs in submission.jobs.items()
            if job in self.states
        }

    @property
    def queued_runs(self) -> set[str]:
        return {key for runs in self.live_jobs().values() for key in runs}

    def unfinished_jobs(self, pending: set[str]) -> dict[str, str]:
        """The logs of the latest round's jobs that ended with their work undone."""
        newest = max((submission.round for submission in self.submissions), default=0)
        latest = [submission for submission in self.submissions if submission.round == newest]
        asked = {key for each in latest for runs in each.jobs.values() for key in runs}
        left = asked & pending - self.queued_runs
        logs = {
            job: self._log(job)
            for submission in latest
            for job, runs in submission.jobs.items()
            if left and job not in self.states
            if submission.phase != "designs" or left.intersection(runs)
        }
        return {job: log for job, log in logs.items() if JOB_FINISHED not in log}

    def describe(self, unfinished: dict[str, str]) -> str:
        """By the job that gave a reason, or else the first that got to write anything."""
        job = min(unfinished, key=lambda j: (JOB_FAILED not in unfinished[j], not unfinished[j]))
        others = f" and {len(unfinished) - 1} more" if len(unfinished) > 1 else ""
        text = f"Slurm job {job}{others} ended with work undone, which is pending again."
        if not (log := unfinished[job]):
            return (
                f"{text} It wrote no log: it was cancelled while waiting, or its node cannot "
                f"write to {slurm_folder(self.folder)}."
            )
        _, failed, reason = log.rpartition(JOB_FAILED)
        lines = reason.strip() if failed else tail(log, 8)
        return f"{text} From {job_log(self.folder, job)}:\n{indent(lines, '  | ')}"

    def _log(self, job: str) -> str:
        with contextlib.suppress(OSError):
            return re.sub(r"(?m)^submitit INFO .*\n", "", read_log_end(job_log(self.folder, job)))
        return ""
