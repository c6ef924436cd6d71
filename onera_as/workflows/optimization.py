"""Optimising a source: on the surrogates of its table, and then on real runs."""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from onera_as.analysis.sources import BoundsLike, Source, SourceLike, load_source
from onera_as.arrays import Array
from onera_as.campaign.digests import digest
from onera_as.campaign.folder import Campaign
from onera_as.campaign.journal import Journal
from onera_as.campaign.point_runs import PointRuns, has_model, stored_runs, with_function
from onera_as.errors import InputError
from onera_as.models.functions import Function
from onera_as.optimize.result import Optimum
from onera_as.optimize.search.directions import Directions
from onera_as.optimize.search.outcome import predicted_optimum, run_design, with_runs
from onera_as.optimize.search.prediction import predict_optimum
from onera_as.optimize.search.trust_region import Trial, take_steps
from onera_as.progress import Progress
from onera_as.tables import schema
from onera_as.workflows.optimization_setting import setting_of

# The runs of a verification: the baseline's and the predicted optimum's.
_TO_VERIFY = 2
# Unasked, a campaign takes steps only if this many runs would take no longer than this.
_UNASKED_RUNS = 30
_UNASKED_SECONDS = 30.0

# minimize, maximize, subject_to and thickness
_Goal: TypeAlias = tuple[str | None, str | None, str | Iterable[str], float | None]


def optimize_design(
    source: SourceLike,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    subject_to: str | Iterable[str] = (),
    thickness: float | None = None,
    dimension: int | None = None,
    directions: Directions = "aimed",
    verify: bool = False,
    runs: int | None = None,
    function: Function | None = None,
    low: SourceLike | None = None,
    bounds: BoundsLike | None = None,
    seed: int = 0,
    quiet: bool = False,
) -> Optimum:
    """Minimise or maximise one output, subject to bounds such as 'lift>=baseline'.

    `thickness` is the share of every station's thickness that an FFD study keeps: 0.95 unless
    given. `verify` runs the baseline and the predicted optimum, and `runs` goes on from there with
    steps, up to that many high-fidelity runs in all. With neither, a campaign reports the runs
    that it already holds for this problem, and makes new ones only if they are all but free.
    `function` is the high-fidelity function of a campaign made by `run_functions`.
    """
    loaded = load_source(source, low=low, bounds=bounds)
    if function is not None:
        loaded = replace(loaded, campaign=with_function(loaded.campaign, function))
    _check_runs(loaded, verify, runs)
    goal = (minimize, maximize, subject_to, thickness)
    search = _Optimization(loaded, goal, dimension, directions, seed)
    if runs == 0 or loaded.campaign is None:
        return search.predicted()
    if verify or runs:
        return search.with_runs(loaded.campaign, runs or _TO_VERIFY, Progress(quiet))
    return search.unasked(may_run=True)


def stored_optimum(
    source: Source,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    subject_to: str | Iterable[str] = (),
    thickness: float | None = None,
    dimension: int | None = None,
    directions: Directions = "aimed",
    seed: int = 0,
) -> Optimum:
    """With the runs that the campaign holds for this problem. Nothing is run or written."""
    goal = (minimize, maximize, subject_to, thickness)
    return _Optimization(source, goal, dimension, directions, seed).unasked(may_run=False)


class _Optimization:
    def __init__(
        self, source: Source, goal: _Goal, dimension: int | None, directions: Directions, seed: int
    ) -> None:
        self._source, self._directions, self._seed = source, directions, seed
        self._setting, self._sections, self._warnings = setting_of(source, *goal)
        self._prediction = predict_optimum(self._setting, dimension, directions, seed)

    def predicted(self) -> Optimum:
        return predicted_optimum(
            self._setting, self._prediction, self._directions, self._sections, self._warnings
        )

    def unasked(self, *, may_run: bool) -> Optimum:
        """With the runs that the store holds, or with more if the model is cheap and at hand."""
        if (campaign := self._source.campaign) is None:
            return self.predicted()
        runs = stored_runs(campaign, self._setting.baseline, self._journal(campaign).designs)
        cheap = seconds_per_run(self._source) * _UNASKED_RUNS <= _UNASKED_SECONDS
        if may_run and cheap and has_model(campaign):
            runs = max(runs, _UNASKED_RUNS)
        return (
            self.with_runs(campaign, runs, Progress(quiet=True))
            if runs >= _TO_VERIFY
            else self.predicted()
        )

    def with_runs(self, campaign: Campaign, budget: int, progress: Progress) -> Optimum:
        setting, journal = self._setting, self._journal(campaign)
        if journal.designs:
            first = setting.box.to_normalized(journal.designs[0])
            self._prediction = replace(self._prediction, basis=journal.basis, z=first)
        optimum = self.predicted()
        with ExitStack() as stack:
            model = PointRuns(campaign, progress, stack)

            def run(number: int, proposal: Array) -> Trial:
                x = journal.design(number - _TO_VERIFY, proposal)
                return Trial(x, model.run(x, f"run {number} of at most {budget}"))

            baseline = Trial(setting.baseline, model.require(setting.baseline, "the baseline"))
            if budget == _TO_VERIFY:
                trials, ending = [baseline, run(_TO_VERIFY, optimum.x)], "verified"
            else:
                trials, ending = take_steps(setting, self._prediction, baseline, run, budget)
        return with_runs(optimum, [run_design(setting, self._sections, t) for t in trials], ending)

    def _journal(self, campaign: Campaign) -> Journal:
        """Named by no computed real number, so that every machine finds the same one."""
        setting, table, basis = self._setting, self._source.table, self._prediction.basis
        problem = setting.problem
        identity = {
            "problem": [problem.objective, problem.sign, sorted(map(str, problem.constraints))],
            "limits": np.unique(setting.limits.levels).tolist(),
            "box": [setting.box.lower.tolist(), setting.box.upper.tolist()],
            "series": campaign.store.series("high"),
            "table": table[[*schema.x_columns(table), *problem.outputs]].to_numpy(float).tolist(),
            "dimension": basis.shape[1],
            "directions": self._directions,
            "seed": self._seed,
        }
        return Journal(campaign.folder, digest(identity), str(problem), basis)


def seconds_per_run(source: Source) -> float:
    """Of a campaign, at high fidelity."""
    return float(source.table.loc[source.table["fidelity"] == "high", "seconds"].mean())


def _check_runs(source: Source, verify: bool, runs: int | None) -> None:
    if runs is not None and runs < _TO_VERIFY and (runs or verify):
        raise InputError(
            f"runs is {runs}, and the baseline and the predicted optimum take {_TO_VERIFY}. "
            f"Give {_TO_VERIFY} or more, or 0 without verify for the table alone."
        )
    if (verify or runs) and source.campaign is None:
        raise InputError(
            "Real runs need a model, and a table has none. Give the folder of a campaign that "
            "was run with `onera-as run`, or leave out verify and runs."
        )
