"""What a campaign has cost in core time, and what further designs would."""

import json
from bisect import bisect_left
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from onera_as.campaign.folder import Campaign
from onera_as.campaign.gradient_check import low_check_campaign
from onera_as.campaign.records import Record
from onera_as.campaign.tasks import Counts, design_numbers
from onera_as.models.protocol import FIDELITIES, Fidelity
from onera_as.tables import costs

# For a function that returns faster than the clock ticks.
_SHORTEST_SECONDS = 1e-9


@dataclass(frozen=True)
class Spending:
    """Of the study as it stands, whatever its m1 and m2: runs of other settings do not count.

    `core_seconds` is the total, with baselines, checks and failed runs. `designs` holds the core
    seconds of each finished design, by fidelity and number, and `usable` counts those that served.
    """

    core_seconds: float
    designs: dict[Fidelity, dict[int, float]]
    usable: Counter[Fidelity]

    @classmethod
    def of(cls, campaign: Campaign) -> "Spending":
        store, ranks = campaign.store, campaign.study.ranks
        total, usable = 0.0, Counter[Fidelity]()
        designs: dict[Fidelity, dict[int, float]] = {}
        baselines = {folder: _stage_seconds(folder, ranks) for folder in store.baselines.values()}
        for fidelity, folder in store.baselines.items():
            records = store.records(fidelity)
            every = [*records.values(), *store.retried_records(fidelity)]
            total += sum(_core_seconds(record, ranks) for record in every)
            # The runs know their baseline's whole cost, also where it was left behind in copying.
            noted = (r.evaluation.diagnostics.get("baseline_core_seconds", 0) for r in every)
            baselines[folder] = max([baselines[folder], *map(float, noted)])
            sampled = {n: records[name] for name, n in design_numbers(campaign.study, records)}
            designs[fidelity] = {n: _core_seconds(record, ranks) for n, record in sampled.items()}
            usable[fidelity] = sum(record.evaluation.status.usable for record in sampled.values())
        checked = low_check_campaign(campaign)
        if checked and checked.store.series("low") != store.series("low"):
            total += sum(_core_seconds(r, ranks) for r in checked.store.records("low").values())
        return cls(total + sum(baselines.values()), designs, usable)

    @property
    def failed(self) -> int:
        return sum(map(len, self.designs.values())) - self.usable.total()

    @property
    def counts(self) -> Counts:
        """The least that take in every finished design."""
        high, low = (max(self.designs[fidelity], default=0) for fidelity in FIDELITIES)
        return Counts(high, max(low - high, 0))

    @property
    def cost_ratio(self) -> float:
        return costs.cost_ratio(self.designs["high"], self.designs["low"]) or 1.0

    def has_timed(self, counts: Counts) -> bool:
        return all(self.designs[f] for f in FIDELITIES if counts.runs(f))

    def cost_of(self, counts: Counts) -> float:
        """In core seconds, at the mean of the finished designs; 0 before there are any."""
        return self.cost_of_more(*map(counts.runs, FIDELITIES))

    def cost_of_more(self, high: int, low: int) -> float:
        return sum(
            count * max(fmean(self.designs[fidelity].values()), _SHORTEST_SECONDS)
            for fidelity, count in zip(FIDELITIES, (high, low), strict=True)
            if self.designs[fidelity]
        )

    def affordable(self, target: Counts, least: Counts, budget: float) -> Counts | None:
        """The counts nearest to `target` whose missing runs keep the total within `budget`."""

        def fits(counts: Counts) -> bool:
            missing = (
                counts.runs(f) - sum(number <= counts.runs(f) for number in self.designs[f])
                for f in FIDELITIES
            )
            return self.core_seconds + self.cost_of_more(*missing) <= budget

        start = least.at_least(self.counts if target.m2 else Counts(self.counts.m1, 0))
        target = target.at_least(start)
        steps = max(target.m1 - start.m1, sum(target) - sum(start), 1)
        too_many = bisect_left(
            range(steps + 1), True, key=lambda step: not fits(start.toward(target, step / steps))
        )
        return start.toward(target, (too_many - 1) / steps) if too_many else None


def _core_seconds(record: Record, ranks: int) -> float:
    run = record.evaluation
    return float(run.diagnostics.get("core_seconds", run.seconds * ranks))


def _stage_seconds(baseline: Path, ranks: int) -> float:
    total = 0.0
    for verdict in baseline.rglob("*.verdict.json"):
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            result = json.loads(verdict.read_bytes())["result"]
            total += result.get("core_seconds") or result["seconds"] * ranks
    return total
