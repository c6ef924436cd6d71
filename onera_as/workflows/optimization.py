"""Optimising a source: on the surrogates of its table, and on real runs of both fidelities."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from onera_as.analysis.sources import BoundsLike, Source, SourceLike
from onera_as.arrays import Array
from onera_as.campaign.digests import digest
from onera_as.campaign.folder import Campaign
from onera_as.campaign.harvest import records_table
from onera_as.campaign.journal import Journal
from onera_as.campaign.point_runs import PointRuns, has_model, stored_runs, with_functions
from onera_as.campaign.records import Record
from onera_as.campaign.tasks import Task
from onera_as.errors import InputError
from onera_as.models.functions import Function
from onera_as.models.protocol import Fidelity
from onera_as.optimize.result import Optimum
from onera_as.optimize.search.best_row import against_best_row
from onera_as.optimize.search.directions import Directions, joint_subspace, orthonormal
from onera_as.optimize.search.outcome import predicted_optimum, run_design, with_runs
from onera_as.optimize.search.prediction import (
    MOST_BY_DEFAULT,
    Prediction,
    check_options,
    predict_optimum,
)
from onera_as.optimize.search.trust_region import Trial, TrustRegion
from onera_as.optimize.surrogates.corrected import CorrectedSurrogate
from onera_as.optimize.surrogates.surrogate import ROWS_FOR_CURVATURE
from onera_as.progress import Progress
from onera_as.subspace.estimators import require_known_estimator
from onera_as.subspace.result import Estimator
from onera_as.tables import schema
from onera_as.workflows.optimization_model import CampaignModel, core_seconds
from onera_as.workflows.optimization_setting import (
    Goal,
    estimated_subspace,
    high_rows,
    is_bare,
    load_any,
    setting_of,
    with_first_runs,
)

# The runs of a verification: the baseline's and the predicted optimum's.
_TO_VERIFY = 2
# Unasked, a campaign with a table takes steps only if this many runs take no longer than this.
_UNASKED_RUNS = 30
_UNASKED_SECONDS = 30.0
# A bare study has nothing to predict from, so it takes steps unasked, with at most so many runs.
BARE_RUNS = 15


def optimize_design(
    source: SourceLike,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    subject_to: str | Iterable[str] = (),
    thickness: float | None = None,
    dimension: int | None = None,
    directions: Directions = "aimed",
    estimator: Estimator | None = None,
    verify: bool = False,
    runs: int | None = None,
    cost_ratio: float | None = None,
    function: Function | None = None,
    low_function: Function | None = None,
    low: SourceLike | None = None,
    bounds: BoundsLike | None = None,
    seed: int = 0,
    quiet: bool = False,
) -> Optimum:
    """Minimise or maximise one output, subject to constraints on others.

    A table gives a predicted optimum. A study also gives real runs, and needs no finished ones:
    it makes the low-fidelity runs that pay, and high fidelity accepts each step. Every run is
    stored, so the same call resumes.

    Parameters
    ----------
    source : path, DataFrame or Source
        A study's folder, an SU2 run tree or a table.
    minimize, maximize : str, optional
        The objective; give one. With neither, a study on your own config supplies its goal.
    subject_to : str or iterable of str
        Constraints such as "lift>=baseline", "lift==0.27" or "0.2<=lift<=0.3".
    thickness : float, optional
        The share of every station's thickness that a shape keeps: 0.95 unless given; 0 for any.
    dimension : int, optional
        Keep to this many reduced variables. Without it, steps may use every direction.
    directions : {"aimed", "lagrangian", "sum", "estimate"}
        How the reduced variables are built. "estimate" joins the subspaces of `analyze`.
    estimator : str, optional
        As for `analyze`. It implies the directions "estimate".
    verify : bool
        Run the baseline and the predicted optimum, and take no steps.
    runs : int, optional
        Take steps, with at most this many high-fidelity runs in all; 0 for the table alone.
        By default a study without a table takes up to 15. One with a table reports the runs that
        it holds for this problem, and makes new ones only if they are all but free.
    cost_ratio : float, optional
        How many low-fidelity runs cost one high-fidelity run, in place of the measured figure.
        Below 4, the steps use high fidelity alone.
    function, low_function : callable, optional
        The functions of a campaign made by `run_functions`, for new runs.
    low : path, DataFrame or Source, optional
        The low-fidelity samples, if `source` lacks them.
    bounds : (lower, upper), path or DataFrame, optional
        The bounds of the variables, in place of a study's own or of a table's range.
    seed : int
        For the starting points of the search on a table's surrogates.
    quiet : bool
        Show no progress.

    Returns
    -------
    Optimum
        Check its `unmet` and `warnings`.

    Raises
    ------
    InputError
        If the problem cannot be read, or a table's surrogates show it to be infeasible.
    RunError
        If the run of the baseline fails.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"span": [8, 9, 12], "CD": [9, 4, 1], "dCD/dspan": [-6, -4, 2]})
    >>> optimize_design(table, minimize="CD", bounds=(8, 14)).x.round(3)
    array([11.])
    """
    loaded = load_any(source, low=low, bounds=bounds)
    given: dict[Fidelity, Function | None] = {"high": function, "low": low_function}
    if functions := {fidelity: one for fidelity, one in given.items() if one is not None}:
        loaded = replace(loaded, campaign=with_functions(loaded.campaign, functions))
    _check_runs(loaded, verify, runs, cost_ratio)
    goal = Goal(minimize, maximize, subject_to, thickness)
    search = _Optimization(loaded, goal, dimension, directions, estimator, seed, cost_ratio)
    if runs == 0 or loaded.campaign is None:
        return search.predicted()
    if verify or runs:
        return search.with_runs(loaded.campaign, runs or _TO_VERIFY, Progress(quiet))
    return search.unasked(may_run=True, progress=Progress(quiet))


def stored_optimum(
    source: Source,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    subject_to: str | Iterable[str] = (),
    thickness: float | None = None,
    dimension: int | None = None,
    directions: Directions = "aimed",
    estimator: Estimator | None = None,
    seed: int = 0,
) -> Optimum:
    """With the runs that the campaign holds for this problem. Nothing is run or written."""
    goal = Goal(minimize, maximize, subject_to, thickness)
    search = _Optimization(source, goal, dimension, directions, estimator, seed, None)
    return search.unasked(may_run=False, progress=Progress(quiet=True))


class _Optimization:
    def __init__(
        self,
        source: Source,
        goal: Goal,
        dimension: int | None,
        directions: Directions,
        estimator: Estimator | None,
        seed: int,
        cost_ratio: float | None,
    ) -> None:
        check_options(dimension, directions, seed, len(source.variable_names))
        require_known_estimator(estimator)
        if estimator and directions not in ("aimed", "estimate"):
            raise InputError(f"An estimator gives its own directions. Leave out '{directions}'.")
        self._directions: Directions = "estimate" if estimator else directions
        self._source, self._dimension, self._estimator = source, dimension, estimator
        self._seed, self._cost_ratio, self._bare = seed, cost_ratio, is_bare(source)
        if self._bare and estimator not in (None, "sf", "sf-linear"):
            raise InputError(
                f"The estimator {estimator} needs sampled designs at high fidelity. Make them "
                "with `onera-as run`, or give sf, which then uses the low-fidelity ones."
            )
        self._setting, self._sections, self._warnings = setting_of(source, goal)
        self._notes = list(source.study.caveats) if source.study else []
        self._prediction = None if self._bare else self._checked(self._predict(source))

    def predicted(self) -> Optimum:
        if self._prediction is None:
            raise InputError(
                f"{self._source.folder} has fewer than 2 usable high-fidelity designs, and a "
                "prediction needs at least 2. Let `onera-as optimize` make its own runs, or make "
                "them with `onera-as run`."
            )
        optimum = predicted_optimum(
            self._setting, self._prediction, self._directions, self._sections, self._warnings
        )
        return replace(optimum, notes=tuple(self._notes))

    def unasked(self, *, may_run: bool, progress: Progress) -> Optimum:
        """With the runs that the store holds, or with more if the model is cheap or must run."""
        if (campaign := self._source.campaign) is None:
            return self.predicted()
        journal = self._journal(campaign, steps=True)
        runs = stored_runs(campaign, self._setting.baseline, journal.entries)
        if may_run and self._bare and (runs < _TO_VERIFY or has_model(campaign)):
            return self.with_runs(campaign, max(runs, BARE_RUNS), progress, steps=True)
        cheap = not self._bare and seconds_per_run(self._source) * _UNASKED_RUNS <= _UNASKED_SECONDS
        if may_run and cheap and has_model(campaign):
            runs = max(runs, _UNASKED_RUNS)
        if runs < _TO_VERIFY:
            return self.predicted()
        return self.with_runs(campaign, runs, Progress(quiet=True), steps=True)

    def with_runs(
        self, campaign: Campaign, budget: int, progress: Progress, *, steps: bool = False
    ) -> Optimum:
        """With `steps`, even a budget that only verifies goes by the journal of the steps."""
        journal = self._journal(campaign, steps=steps or budget > _TO_VERIFY)
        with ExitStack() as stack:
            runs = PointRuns(campaign, progress, stack)
            table = self._source.table
            model = CampaignModel(campaign, table, journal, runs, budget, self._cost_ratio)
            baseline = model.baseline(self._setting.baseline)
            samples = self._sample(model, baseline) if self._bare else []
            search = self._search(journal, baseline, samples)
            journal.before = journal.before or model.sampling_cost()
            for trial in model.replay():
                search.learn(trial)
            if self._prediction is not None and len(search.trials) == 1:
                search.learn(model.run(self.predicted().x, "high"))
            ending: str = search.minimize(model, budget)
        if budget == len(search.runs) == _TO_VERIFY:
            ending = "verified"
        return self._result(search, model, ending, samples)

    def _predict(self, source: Source) -> Prediction:
        given = None
        if self._directions == "estimate":
            given = estimated_subspace(source, self._setting, self._estimator)
        return predict_optimum(self._setting, self._dimension, self._directions, self._seed, given)

    def _checked(self, prediction: Prediction) -> Prediction:
        """The prediction, or a local one from the best row if that row may be better."""
        rows, labels = high_rows(self._source, self._setting)
        checked = against_best_row(self._setting, prediction, rows)
        if checked.row is None:
            return prediction
        objective = rows[self._setting.problem.objective]
        row = f"design {labels[checked.row]}, the best row that meets the constraints"
        value = f"{self._setting.problem.objective} is {objective.values[checked.row]:.6g}"
        if self._dimension and self._directions != "aimed":
            self._warnings.append(
                f"The optimum of these directions is doubtful: it may be worse than {row}, where "
                f"{value}. Leave out the dimension to search around that row."
            )
            return prediction
        if np.array_equal(checked.prediction.z, objective.z[checked.row]):
            self._warnings.append(f"The table's optimum is {row}: no step from it is sure to gain.")
        else:
            self._notes.append(
                f"A quadratic does not fit well enough, so the table's optimum is a careful step "
                f"from {row}, where {value}."
            )
        self._setting = checked.setting
        return checked.prediction

    def _sample(self, model: CampaignModel, baseline: Trial) -> list[Trial]:
        """Give a bare study its surrogates, and a prediction where directions are asked for."""
        asked = self._dimension is not None or self._directions == "estimate"
        samples = model.samples(max(ROWS_FOR_CURVATURE, 2 * (self._dimension or 0)) * asked)
        self._setting = with_first_runs(self._setting, baseline, samples)
        usable = [trial for trial in samples if trial.evaluation.status.usable]
        if asked and len(usable) < _TO_VERIFY:
            raise InputError(
                "Reduced variables come from sampled designs, and this study has no usable ones. "
                "Make them with `onera-as run`, or leave out the dimension and the estimator."
            )
        if asked:
            self._prediction = self._predict(_as_source(self._source, usable))
        return samples

    def _search(self, journal: Journal, baseline: Trial, samples: Sequence[Trial]) -> TrustRegion:
        """A stored optimisation keeps its directions, since its designs belong to them."""
        setting, prediction = self._setting, self._prediction
        if prediction is not None and journal.basis is not None and journal.basis.size:
            prediction = self._prediction = replace(prediction, basis=journal.basis)
        elif prediction is not None:
            journal.basis = prediction.basis
        trends = {name: setting.functions[name].quadratic for name in setting.problem.outputs}
        unknown = None if self._bare and not setting.regularisation else setting.regularisation
        basis = prediction.basis if prediction and self._dimension else None
        return TrustRegion(setting, CorrectedSurrogate(trends, unknown), baseline, basis, samples)

    def _result(
        self, search: TrustRegion, model: CampaignModel, ending: str, samples: Sequence[Trial]
    ) -> Optimum:
        basis = self._prediction.basis if self._prediction else self._learnt_basis(search)
        setting = self._setting
        self._prediction = Prediction(setting.box.to_normalized(search.runs[:2][-1].x), basis)
        low = [trial for trial in (*samples, *search.trials) if trial.fidelity == "low"]
        if failed := sum(not trial.evaluation.status.usable for trial in low):
            self._warnings.append(
                f"{failed} of {len(low)} low-fidelity runs failed or had a wild gradient, and "
                "were left out."
            )
        runs = []
        for place, trial in enumerate(search.trials):
            if trial.fidelity == "high":
                spent = model.spent(search.trials[: place + 1])
                # The baseline of a bare study comes before its samples.
                total = spent["high"] if self._bare and not place else sum(spent.values())
                own = core_seconds(trial.evaluation)
                runs.append(run_design(setting, self._sections, trial, own, total))
        return replace(
            with_runs(self.predicted(), runs, ending, widening=self._dimension is None),
            core_seconds=model.spent(search.trials),
            began_with_table=model.began_with_table,
            low_runs=len(low),
            search_dimension=None if ending == "verified" else search.subspace().shape[1],
        )

    def _learnt_basis(self, search: TrustRegion) -> Array:
        """Give a bare study the surrogates that chose its first optimum, and their directions."""
        setting, surrogates = self._setting, dict(self._setting.surrogates)
        before = search.trials[: search.trials.index(search.runs[:2][-1])]
        tried = [setting.box.to_normalized(trial.x) for trial in before]
        for name, function in search.first_surrogates.items():
            fit = surrogates[name]
            designs, rows = np.vstack([fit.designs, *tried]), fit.low_rows + len(tried) - 1
            surrogates[name] = replace(fit, function=function, designs=designs, low_rows=rows)
        self._setting = replace(setting, surrogates=surrogates)
        each = [{name: 1.0} for name in setting.problem.outputs]
        parts = each if self._directions == "sum" else [search.lagrangian(), *each[1:]]
        vectors = joint_subspace(surrogates, parts).vectors
        return orthonormal(list(vectors.T), min(vectors.shape[1], MOST_BY_DEFAULT))

    def _journal(self, campaign: Campaign, *, steps: bool) -> Journal:
        """Named by no computed real number, so that every machine finds the same one.

        Steps that widen the subspace owe nothing to a table's directions. So their journal is not
        named by the table, and they go on when it grows.
        """
        setting, table, problem = self._setting, self._source.table, self._setting.problem
        identity = {
            "problem": [problem.objective, problem.sign, sorted(map(str, problem.constraints))],
            "limits": np.unique(setting.limits.levels).tolist(),
            "box": [setting.box.lower.tolist(), setting.box.upper.tolist()],
            "series": campaign.store.series("high"),
            "dimension": self._dimension,
            "directions": self._directions,
            "seed": self._seed,
        } | ({"estimator": self._estimator} if self._estimator else {})

        def named(**more: Any) -> Journal:
            name = digest(identity | more)
            return Journal(campaign.folder, name, str(problem), len(setting.baseline))

        if self._prediction is None:
            return named()
        rows = table[[*schema.x_columns(table), *problem.outputs]].to_numpy(float).tolist()
        fixed = named(table=rows, dimension=self._prediction.basis.shape[1])
        widening = named()
        if self._dimension is not None:
            return fixed
        if not widening.entries:
            widening.entries, widening.basis = fixed.entries, fixed.basis
        elif not steps and not fixed.entries:
            x, fidelity = widening.entries[0]
            if np.allclose(setting.box.to_normalized(x), self._prediction.z, rtol=0, atol=1e-4):
                fixed.entries = [(x, fidelity)]
        return widening if steps else fixed


def _as_source(bare: Source, samples: Sequence[Trial]) -> Source:
    """Low-fidelity samples as a table of one fidelity, from which subspaces can be estimated."""
    records = {
        Task("", "high", trial.x, number=number): Record(trial.x, trial.evaluation)
        for number, trial in enumerate(samples, start=1)
    }
    return replace(bare, table=records_table(records, tuple(samples[0].evaluation.gradients)))


def seconds_per_run(source: Source) -> float:
    """Of a campaign, at high fidelity."""
    return float(source.table.loc[source.table["fidelity"] == "high", "seconds"].mean())


def _check_runs(source: Source, verify: bool, runs: int | None, cost_ratio: float | None) -> None:
    if runs is not None and runs < _TO_VERIFY and (runs or verify):
        raise InputError(
            f"runs is {runs}, and the baseline and the predicted optimum take {_TO_VERIFY}. "
            f"Give {_TO_VERIFY} or more, or 0 without verify for the table alone."
        )
    if (verify or runs) and source.campaign is None:
        raise InputError(
            "Real runs need a model, and a table has none. Give the folder of a study, or leave "
            "out verify and runs."
        )
    if cost_ratio is not None and not 0 < cost_ratio < np.inf:
        raise InputError(
            f"cost_ratio is {cost_ratio:g}. Give the cost of a high-fidelity run in low-fidelity "
            "ones, or 1 to use high fidelity alone."
        )
