"""High-fidelity runs at chosen designs, through a campaign's store. They enter no estimate."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from os import PathLike

from numpy.typing import ArrayLike

from onera_as.arrays import Array, checked_points
from onera_as.campaign.digests import digest
from onera_as.campaign.folder import Campaign
from onera_as.campaign.runner import Runner, running
from onera_as.campaign.tally import describe_failure
from onera_as.campaign.tasks import Task
from onera_as.errors import InputError, RunError
from onera_as.models.fingerprint import fingerprint
from onera_as.models.functions import Function
from onera_as.models.protocol import Evaluation
from onera_as.progress import Progress
from onera_as.study.python_study import PythonStudy


class PointRuns:
    """The model is built for the first run that the store lacks, so stored ones need no solver."""

    def __init__(self, campaign: Campaign, progress: Progress, stack: ExitStack) -> None:
        self._campaign, self._progress, self._stack = campaign, progress, stack
        self._runner: Runner | None = None

    def run(self, x: Array, label: str) -> Evaluation:
        if record := self._campaign.store.load(Task.at(x)):
            return record.evaluation
        evaluation = self._started().run([Task.at(x)], label)[0]
        if evaluation.status.usable:
            values = (f"{name} {value:.6g}" for name, value in evaluation.values.items())
            self._progress.say(f"  {', '.join(values)}")
        return evaluation

    def require(self, x: Array, label: str) -> Evaluation:
        """For a run that nothing can go on without: a stored failure is tried again."""
        task = Task.at(x)
        if (record := self._campaign.store.load(task)) and record.evaluation.status.usable:
            return record.evaluation
        evaluation = self._started().run([task], label, retry_failed=True)[0]
        if not evaluation.status.usable:
            failure = describe_failure(task, evaluation, self._campaign.store)
            raise RunError(f"The run of {label} failed. {failure}")
        return evaluation

    def _started(self) -> Runner:
        if self._runner is None:
            self._runner = self._stack.enter_context(running(self._campaign, self._progress))
        return self._runner


def stored_runs(campaign: Campaign, baseline: Array, designs: Sequence[Array]) -> int:
    """How many of these the store holds, from the baseline on and without a gap."""
    records = [campaign.store.load(Task.at(x)) for x in (baseline, *designs)]
    if records[0] is None or not records[0].evaluation.status.usable:
        return 0
    return [*records, None].index(None)


def has_model(campaign: Campaign) -> bool:
    """Whether new runs can be made here."""
    try:
        campaign.study.build_model(campaign.study_file, campaign.store.baselines)
    except InputError:
        return False
    return os.access(campaign.folder, os.W_OK)


@contextmanager
def campaign_function(
    folder: str | PathLike[str], *, quiet: bool = False
) -> Iterator[Callable[[ArrayLike], dict[str, tuple[float, Array]]]]:
    """A campaign's model as a function from x to each output's value and gradient.

    Every run is stored in the campaign and none is made twice. A failed one raises RunError.
    """
    campaign = Campaign.open(folder)
    with ExitStack() as stack:
        model = PointRuns(campaign, Progress(quiet), stack)

        def function(x: ArrayLike) -> dict[str, tuple[float, Array]]:
            design = checked_points(x, len(campaign.study.inputs.centre), "x", rows=False)
            run = model.require(design, "the design")
            return {name: (value, run.gradients[name]) for name, value in run.values.items()}

        yield function


def with_function(campaign: Campaign | None, function: Function) -> Campaign:
    """A campaign of Python functions stores no code, so its high-fidelity one is given again."""
    if campaign is None or not isinstance(study := campaign.study, PythonStudy):
        raise InputError(
            "function is for the folder of a campaign made by run_functions. For a table, give "
            "your function to the result's variables.scipy_problem."
        )
    # A version that is no digest is the user's own label, and the user vouches for it.
    stored, given = study.versions.high, digest(fingerprint(function))
    if stored != given and re.fullmatch(f"[0-9a-f]{{{len(given)}}}", stored):
        raise InputError(
            f"function is not the one that made the high-fidelity runs of {campaign.folder}. Give "
            "that one, or call run_functions with this one first."
        )
    return replace(campaign, study=study.with_functions({"high": function}))
