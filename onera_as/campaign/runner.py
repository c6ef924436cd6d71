"""Running tasks on this machine, several at a time, through the store."""

from collections import defaultdict
from collections.abc import Iterator, Set
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from textwrap import indent
from threading import Event

from onera_as.campaign.folder import Campaign
from onera_as.campaign.lock import locked
from onera_as.campaign.stopping import StoppedError, stop_on_signals
from onera_as.campaign.store import Store
from onera_as.campaign.tasks import Task
from onera_as.campaign.time_left import Timings
from onera_as.errors import InputError, RunError
from onera_as.files import write_text
from onera_as.models.protocol import Evaluation, Model, Verdict
from onera_as.progress import Progress

FAILURES_BEFORE_GIVING_UP = 3


@contextmanager
def running(campaign: Campaign, progress: Progress, jobs: int | None = None) -> Iterator["Runner"]:
    """Check the study, lock its folder and give a runner for it."""
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs is {jobs}. Give 1 or more.")
    study, store = campaign.study, campaign.store
    model = study.build_model(campaign.study_file, store.baseline)
    with locked(campaign.folder), stop_on_signals() as stop:
        store.save_settings()
        variables = study.variables().to_csv(index=False, lineterminator="\n")
        write_text(campaign.folder / "variables.csv", variables)
        yield Runner(campaign, model, jobs or study.run.jobs, progress, stop)


def describe_failure(task: Task, evaluation: Evaluation, store: Store) -> str:
    text = f"{task.label.capitalize()} failed ({evaluation.status}). {evaluation.cause}"
    if evaluation.log_tail:
        log = indent(evaluation.log_tail, "  | ")
        text += f"\nLast lines of its log in {store.work_folder(task)}:\n{log}"
    return text


@dataclass
class Runner:
    campaign: Campaign
    model: Model
    jobs: int
    progress: Progress
    stop: Event
    _prepared: bool = False

    def run(self, tasks: list[Task], label: str, *, retry_failed: bool = False) -> list[Evaluation]:
        """Each task's result, in order. What the store holds is not run again."""
        results: dict[Task, Evaluation] = {}
        for task in tasks:
            record = self.campaign.store.load(task)
            if record and (record.evaluation.status.usable or not retry_failed):
                results[task] = record.evaluation
        if pending := [task for task in tasks if task not in results]:
            self._prepare()
            self.progress.say(f"{label}: {len(pending)} runs, {self.jobs} at a time")
            self._run_pending(pending, results, label)
        return [results[task] for task in tasks]

    def _prepare(self) -> None:
        try:
            if not self._prepared:
                self.model.prepare(self.jobs, self.progress.say, self.stop)
        except RunError:
            if not self.stop.is_set():
                raise
        if self.stop.is_set():
            raise StoppedError
        self._prepared = True

    def _run_pending(
        self, pending: list[Task], results: dict[Task, Evaluation], label: str
    ) -> None:
        timings = Timings([*results, *pending])
        for task, evaluation in results.items():
            timings.finish(task, evaluation)
        proven = {task.fidelity for task, run in results.items() if run.status.usable}
        failures: dict[str, int] = defaultdict(int)
        with (
            self.progress.counting(label, len(pending)) as counter,
            ThreadPoolExecutor(self.jobs) as pool,
        ):
            futures = {pool.submit(self._run_one, task): task for task in pending}
            try:
                for future in as_completed(futures):
                    task, evaluation = futures[future], future.result()
                    if self.stop.is_set():
                        raise StoppedError
                    results[task] = evaluation
                    timings.finish(task, evaluation)
                    counter.advance(timings.seconds_left(self.jobs))
                    if evaluation.status.usable:
                        proven.add(task.fidelity)
                        continue
                    failures[task.fidelity] += 1
                    self._report_failure(task, evaluation, failures[task.fidelity], proven)
            except BaseException:
                self.stop.set()
                pool.shutdown(cancel_futures=True)
                raise

    def _report_failure(self, task: Task, run: Evaluation, count: int, proven: Set[str]) -> None:
        """`proven` holds the fidelities at which some run has succeeded."""
        if task.fidelity not in proven and count >= FAILURES_BEFORE_GIVING_UP:
            raise RunError(
                f"The first {count} runs at {task.fidelity} fidelity all failed, so the rest were "
                f"not started. {describe_failure(task, run, self.campaign.store)}"
            )
        self.progress.warn(f"{task.label} failed ({run.status}). {run.cause}")

    def _run_one(self, task: Task) -> Evaluation:
        store, folder = self.campaign.store, self.campaign.store.work_folder(task)
        evaluation = self.model.evaluate(
            task.x, task.fidelity, folder, gradients=task.gradients, stop=self.stop
        )
        # An interrupted run stays pending, and a failed one keeps its files for a diagnosis.
        if evaluation.status != Verdict.INTERRUPTED:
            store.save(task, evaluation)
        if evaluation.status.usable and not self.campaign.study.run.keep_files:
            self.model.tidy(folder)
        return evaluation
