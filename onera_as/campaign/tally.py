"""The results of a batch of runs as they come in, and when to give the batch up."""

from collections import Counter
from collections.abc import Callable
from textwrap import indent

from onera_as.campaign.store import Store
from onera_as.campaign.tasks import Task
from onera_as.campaign.time_left import Timings
from onera_as.errors import RunError
from onera_as.models.protocol import Evaluation

FAILURES_BEFORE_GIVING_UP = 3


def describe_failure(task: Task, evaluation: Evaluation, store: Store) -> str:
    text = f"{task.label.capitalize()} failed ({evaluation.status}). {evaluation.cause}"
    if evaluation.log_tail:
        log = indent(evaluation.log_tail, "  | ")
        text += f"\nLast lines of its log in {store.work_folder(task)}:\n{log}"
    return text


def giving_up(task: Task, last: Evaluation, store: Store) -> RunError:
    return RunError(
        f"The first {FAILURES_BEFORE_GIVING_UP} runs at {task.fidelity} fidelity all failed, so "
        f"the rest were not started. {describe_failure(task, last, store)}"
    )


class Tally:
    """Failures among the `stored` results do not count: running again tries further designs."""

    def __init__(self, store: Store, tasks: list[Task], stored: dict[Task, Evaluation]) -> None:
        self.results = stored
        self.timings = Timings(tasks)
        for task, evaluation in stored.items():
            self.timings.finish(task, evaluation)
        self._store = store
        self._proven = {task.fidelity for task, run in stored.items() if run.status.usable}
        self._failures: Counter[str] = Counter()

    def add(self, task: Task, run: Evaluation, warn: Callable[[str], None]) -> None:
        self.results[task] = run
        self.timings.finish(task, run)
        if run.status.usable:
            self._proven.add(task.fidelity)
            if run.cause:
                warn(f"{task.label} is used ({run.status}). {run.cause}")
            return
        self._failures[task.fidelity] += 1
        is_hopeless = self._failures[task.fidelity] >= FAILURES_BEFORE_GIVING_UP
        if is_hopeless and task.fidelity not in self._proven:
            raise giving_up(task, run, self._store)
        warn(f"{task.label} failed ({run.status}). {run.cause}")
