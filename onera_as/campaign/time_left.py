"""Estimating the time that pending runs need, from the finished ones."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from onera_as.campaign.tasks import Task
from onera_as.models.protocol import Evaluation
from onera_as.tables.costs import cost_ratio


class Timings:
    """Runs are alike in cost if they share their fidelity and whether they need gradients."""

    def __init__(self, tasks: Iterable[Task]) -> None:
        self._pending = Counter((task.fidelity, task.gradients) for task in tasks)
        self._seconds: dict[tuple[str, bool], float] = defaultdict(float)
        self._timed: Counter[tuple[str, bool]] = Counter()
        self._by_name: dict[str, dict[str, float]] = {"high": {}, "low": {}}

    def finish(self, task: Task, evaluation: Evaluation) -> None:
        kind = (task.fidelity, task.gradients)
        self._pending[kind] -= 1
        if evaluation.status.usable:
            self._seconds[kind] += evaluation.seconds
            self._timed[kind] += 1
            self._by_name[task.fidelity][task.name] = evaluation.seconds

    def mean_seconds(self, fidelity: str, gradients: bool = True) -> float | None:
        kind = (fidelity, gradients)
        return self._seconds[kind] / self._timed[kind] if self._timed[kind] else None

    def cost_ratio(self) -> float | None:
        return cost_ratio(self._by_name["high"], self._by_name["low"])

    def seconds_left(self, jobs: int) -> float | None:
        """None until each kind of pending run has been timed."""
        total = 0.0
        for kind, count in (+self._pending).items():
            if (mean := self.mean_seconds(*kind)) is None:
                return None
            total += count * mean
        return total / max(1, min(jobs, self._pending.total()))
