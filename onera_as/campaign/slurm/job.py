"""What one Slurm job runs: python -m onera_as.campaign.slurm.job DIR PHASE SUBMITTED [RUN ...].

Jobs wait in the queue across upgrades, so these arguments do not change.
"""

import os
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from onera_as.campaign.folder import Campaign
from onera_as.campaign.gradient_check import check_first, possible_check_tasks, run_check_tasks
from onera_as.campaign.runner import Runner, running
from onera_as.campaign.slurm.queue import own_job
from onera_as.campaign.slurm.sbatch import TIME_WARNING
from onera_as.campaign.slurm.submissions import JOB_FAILED, JOB_FINISHED
from onera_as.campaign.stopping import StoppedError, set_from_handler
from onera_as.campaign.tally import FAILURES_BEFORE_GIVING_UP, giving_up
from onera_as.campaign.tasks import Task, sampled_tasks
from onera_as.errors import InputError, OneraAsError, RunError
from onera_as.files import NewerFormatError, read_versioned_json, write_versioned_json
from onera_as.models.protocol import Evaluation
from onera_as.progress import Progress
from onera_as.verdicts import Verdict

ATTEMPTS_VERSION = 1
TIME_LIMIT = "reached its time limit"
SIGNALLED = "was cancelled or pre-empted"
_SILENT = "was killed, or lost its node"


@dataclass(frozen=True)
class Attempts:
    """The attempts at one run. Each counts as killed until its job has said otherwise."""

    path: Path

    def begin(self, job: str) -> None:
        self._write([*self._read(), (job, _SILENT)])

    def end(self, job: str, ending: str) -> None:
        self._write([*self._read()[:-1], (job, ending)])

    def take_back(self) -> None:
        """For an ending that is no fault of the run, such as a full disk."""
        self._write(self._read()[:-1])

    def failure(self, retries: int) -> Evaluation | None:
        """The run's result, once the first attempt and all retries are spent."""
        attempts = self._read()
        if len(attempts) <= retries:
            return None
        story = "; ".join(f"job {job} {ending}" for job, ending in attempts)
        lacks_time = attempts[-1][1] == TIME_LIMIT
        remedy = "Raise time under [slurm]" if lacks_time else "See the logs in slurm/"
        return Evaluation(
            Verdict.TIMED_OUT if lacks_time else Verdict.INTERRUPTED,
            cause=f"No Slurm job finished it: {story}. {remedy}, then use --retry-failed.",
        )

    def _read(self) -> list[tuple[str, str]]:
        try:
            listed = read_versioned_json(self.path, ATTEMPTS_VERSION)["attempts"]
            return [(attempt["job"], attempt["ending"]) for attempt in listed]
        except NewerFormatError:
            raise
        except (InputError, KeyError, TypeError):
            return []

    def _write(self, attempts: list[tuple[str, str]]) -> None:
        listed = [{"job": job, "ending": ending} for job, ending in attempts]
        write_versioned_json(self.path, {"attempts": listed}, ATTEMPTS_VERSION)


@dataclass
class _Job:
    runner: Runner
    name: str
    submitted: str
    in_hand: Task | None = None
    out_of_time: bool = False

    def work(self, phase: str, keys: tuple[str, ...]) -> None:
        """A job that was stopped notes why; any other error does not count against its run."""
        self.runner.before_start = self._before_start
        signal.signal(signal.Signals[f"SIG{TIME_WARNING}"], self._hear_time_warning)
        try:
            if phase == "baseline":
                self.runner.prepare()
            elif phase == "check":
                possible = possible_check_tasks(self.runner.campaign.study)
                run_check_tasks(self.runner, self._chosen(possible, keys))
            else:
                self._designs(keys)
        except StoppedError:
            self._note(TIME_LIMIT if self.out_of_time else SIGNALLED)
            raise
        except (OneraAsError, OSError):
            self._note(None)
            raise

    def _designs(self, keys: tuple[str, ...]) -> None:
        tasks = sampled_tasks(self.runner.campaign.study)
        own = self._chosen(tasks, keys)
        check_first(self.runner)
        for fidelity in {task.fidelity for task in own}:
            self._refuse_if_hopeless([task for task in tasks if task.fidelity == fidelity])
        self.runner.run_unclaimed(own, "designs")

    def _chosen(self, tasks: list[Task], keys: tuple[str, ...]) -> list[Task]:
        by_key = {self.runner.campaign.store.key(task): task for task in tasks}
        if unknown := [key for key in keys if key not in by_key]:
            raise RunError(
                f"The study has changed since the job was submitted, and no longer asks for "
                f"{unknown[0]}. Submit it again."
            )
        return [by_key[key] for key in keys]

    def _refuse_if_hopeless(self, tasks: list[Task]) -> None:
        """As in a local run, failures from before this submission do not count."""
        store, failures = self.runner.campaign.store, []
        for task in tasks:
            record = store.load(task)
            if record and record.evaluation.status.usable:
                return
            if record and record.finished >= self.submitted:
                failures.append((task, record.evaluation))
        if len(failures) >= FAILURES_BEFORE_GIVING_UP:
            raise giving_up(*failures[-1], store)

    def _before_start(self, task: Task) -> Evaluation | None:
        attempts = Attempts(self.runner.campaign.store.attempts_file(task))
        if failure := attempts.failure(self.runner.campaign.study.slurm.retries):
            return failure
        attempts.begin(self.name)
        self.in_hand = task
        return None

    def _note(self, ending: str | None) -> None:
        task, campaign = self.in_hand, self.runner.campaign
        if task is None:
            return
        attempts = Attempts(campaign.store.attempts_file(task))
        with self.runner.claims.taking(campaign.store.key(task)) as taken:
            if not taken or campaign.store.load_afresh(task):
                return
            if ending is None:
                attempts.take_back()
                return
            attempts.end(self.name, ending)
            if failure := attempts.failure(campaign.study.slurm.retries):
                campaign.store.save(task, failure)

    def _hear_time_warning(self, *_: object) -> None:
        self.out_of_time = True
        set_from_handler(self.runner.stop)


def main(folder: str, phase: str, submitted: str, *keys: str) -> int:
    progress, job = Progress(), None
    try:
        campaign = Campaign.open(folder)
        with running(campaign, progress, jobs=1) as runner:
            job = _Job(runner, own_job() or "?", submitted)
            job.work(phase, keys)
    except StoppedError:
        progress.say(f"This job {TIME_LIMIT if job and job.out_of_time else SIGNALLED}.")
        restarts = int(os.environ.get("SLURM_RESTART_COUNT", "0"))
        if job and job.out_of_time and restarts < campaign.study.slurm.retries:
            progress.say("It goes back into the queue, to go on from its first unfinished stage.")
            subprocess.run(["scontrol", "requeue", job.name], check=False)
        return 1
    except (OneraAsError, OSError) as error:
        progress.say(f"{JOB_FAILED}{error}")
        return 2 if isinstance(error, InputError) else 1
    progress.say(JOB_FINISHED)
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
