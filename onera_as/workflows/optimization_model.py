"""A campaign as the model of a trust region: its runs at both fidelities, and their costs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import hypot
from statistics import fmean, median_low

import pandas as pd

from onera_as.analysis.checks.run_records import run_times
from onera_as.arrays import Array
from onera_as.campaign.folder import Campaign
from onera_as.campaign.journal import Journal
from onera_as.campaign.point_runs import PointRuns, has_low_fidelity
from onera_as.campaign.tasks import Task, sampled_tasks
from onera_as.models.protocol import FIDELITIES, Evaluation, Fidelity
from onera_as.optimize.search.trust_region import LEAST_COST_RATIO, Trial
from onera_as.verdicts import Verdict

# What the optimiser's own algebra takes for each low-fidelity run.
_SECONDS_OF_ALGEBRA = 0.1
# A baseline starts cold, and takes about as long as this many runs that start from it.
_RUNS_IN_A_BASELINE = 2.0
# The samples of a bare study cost about this share of a high-fidelity run, within these counts.
_SHARE_FOR_SAMPLES = 0.2
_FEWEST_SAMPLES, _MOST_SAMPLES = 2, 12
# A gradient this many times the baseline's, and the other runs', is not believed.
_WILD_GRADIENT = 20.0


class CampaignModel:
    """Notes each design in the `journal`, and then runs it through the campaign's store.

    `budget` is the most high-fidelity runs. `cost_ratio` replaces the measured one.
    """

    def __init__(
        self,
        campaign: Campaign,
        table: pd.DataFrame,
        journal: Journal,
        runs: PointRuns,
        budget: int,
        cost_ratio: float | None,
    ) -> None:
        self._campaign, self._table, self._journal, self._runs = campaign, table, journal, runs
        self._budget, self._given_ratio = budget, cost_ratio
        self._trials: list[Trial] = []
        self._samples: list[Trial] | None = None

    @property
    def cost_ratio(self) -> float:
        """How many low-fidelity runs cost one of high fidelity; 0 if none can be made."""
        if not has_low_fidelity(self._campaign):
            return 0.0
        if self._given_ratio is not None:
            return self._given_ratio
        high, low = (self._cost_of_a_run(fidelity) for fidelity in FIDELITIES)
        return high / (low + _SECONDS_OF_ALGEBRA) if low else 0.0

    @property
    def began_with_table(self) -> bool:
        return bool(self._journal.before and self._journal.before["high"])

    def baseline(self, x: Array) -> Trial:
        self._trials.append(Trial(x, self._runs.require(x, "the baseline")))
        return self._trials[-1]

    def run(self, x: Array, fidelity: Fidelity) -> Trial:
        self._journal.note(x, fidelity)
        return self._made(x, fidelity)

    def replay(self) -> Iterator[Trial]:
        """The runs of the journal within the budget. Only one that was cut short is made now."""
        for x, fidelity in list(self._journal.entries):
            is_stored = self._campaign.store.load(Task.at(x, fidelity))
            if self._count("high") >= self._budget and (fidelity == "high" or not is_stored):
                return
            yield self._made(x, fidelity)

    def samples(self, fewest: int) -> list[Trial]:
        """Sampled designs at low fidelity: those that are stored, and as many more as pay.

        They are the campaign's own first designs, so `run` does not make them again.
        """
        study, store, self._samples = self._campaign.study, self._campaign.store, []
        if not study.sampling.m2:
            return []
        count = max(fewest, _MOST_SAMPLES, study.sampling.m1 + study.sampling.m2)
        sampling = study.sampling.model_copy(update={"m1": 1, "m2": count - 1})
        tasks = sampled_tasks(study.model_copy(update={"sampling": sampling}))
        missing = []
        for task in (task for task in tasks if task.fidelity == "low"):
            if record := store.load(task):
                self._samples.append(Trial(task.x, record.evaluation, "low"))
            else:
                missing.append(task)
        while not self._journal.entries and has_low_fidelity(self._campaign):
            if not (batch := missing[: max(0, max(fewest, self._wanted()) - len(self._samples))]):
                break
            runs, missing = self._runs.run_all(batch, "low-fidelity samples"), missing[len(batch) :]
            self._samples += [Trial(t.x, run, "low") for t, run in zip(batch, runs, strict=True)]
        self._samples = [self._vetted(trial) for trial in self._samples]
        return self._samples

    def sampling_cost(self) -> dict[str, float]:
        """The core seconds of the sampled designs, by fidelity."""
        if self._samples is not None:
            return {"high": 0.0, "low": sum(core_seconds(t.evaluation) for t in self._samples)}
        return {fidelity: sum(self._table_costs(fidelity)) for fidelity in FIDELITIES}

    def spent(self, trials: Sequence[Trial]) -> dict[str, float]:
        """The core seconds by fidelity of these runs, the sampled designs and the baselines."""
        total = dict(self._journal.before or self.sampling_cost())
        for fidelity in FIDELITIES:
            own = [t.evaluation for t in trials if t.fidelity == fidelity]
            sampled = [t.evaluation for t in self._samples or () if t.fidelity == fidelity]
            once = [_baseline_cost(run) for run in (*own, *sampled)]
            if total[fidelity]:
                once += run_times(self._table, fidelity, "baseline_core_seconds").values()
            total[fidelity] += sum(map(core_seconds, own)) + max(once, default=0.0)
        return total

    def _made(self, x: Array, fidelity: Fidelity) -> Trial:
        label = f"run {self._count('high') + 1} of at most {self._budget}"
        if fidelity == "low":
            label = f"low-fidelity run {self._count('low') + 1}"
        self._trials.append(self._vetted(Trial(x, self._runs.run(x, label, fidelity), fidelity)))
        return self._trials[-1]

    def _vetted(self, trial: Trial) -> Trial:
        """An adjoint can blow up within a short cap, unseen. Such a low-fidelity run has failed."""
        run, low = trial.evaluation, [t for t in self._trials if t.fidelity == "low"]
        if trial.fidelity == "high" or not run.status.usable:
            return trial
        peers = [t.evaluation for t in (self._samples or []) + low if t.evaluation.status.usable]
        for name, gradient in run.gradients.items():
            sizes = [hypot(*peer.gradients[name]) for peer in peers] or [0.0]
            usual = max(hypot(*self._trials[0].evaluation.gradients[name]), median_low(sizes))
            if hypot(*gradient) > _WILD_GRADIENT * usual > 0:
                return replace(trial, evaluation=replace(run, status=Verdict.DIVERGED))
        return trial

    def _count(self, fidelity: Fidelity) -> int:
        return sum(trial.fidelity == fidelity for trial in self._trials)

    def _wanted(self) -> int:
        """How many samples pay. The first is needed to learn what low fidelity costs."""
        if (ratio := self.cost_ratio) < LEAST_COST_RATIO:
            return int(self._given_ratio is None)
        return min(max(round(_SHARE_FOR_SAMPLES * ratio), _FEWEST_SAMPLES), _MOST_SAMPLES)

    def _cost_of_a_run(self, fidelity: Fidelity) -> float:
        """Runs of the baseline's design count only as a last resort: they may be looked up."""
        baseline, *others = self._trials + (self._samples or [])
        costs = self._table_costs(fidelity) + [
            core_seconds(trial.evaluation)
            for trial in others
            if trial.fidelity == fidelity
            and trial.evaluation.status.usable
            and (trial.x != baseline.x).any()
        ]
        if costs or fidelity == "low":
            return fmean(costs or [0.0])
        run = baseline.evaluation
        return max(core_seconds(run), _baseline_cost(run) / _RUNS_IN_A_BASELINE)

    def _table_costs(self, fidelity: Fidelity) -> list[float]:
        rows = self._table[self._table["fidelity"] == fidelity]
        times = rows.reindex(columns=["core_seconds", "seconds"]).astype(float)
        return times["core_seconds"].fillna(times["seconds"]).dropna().tolist()


def core_seconds(run: Evaluation) -> float:
    """Its wall time stands in where a model measures no other."""
    return float(run.diagnostics.get("core_seconds", run.seconds))


def _baseline_cost(run: Evaluation) -> float:
    return float(run.diagnostics.get("baseline_core_seconds", 0.0))
