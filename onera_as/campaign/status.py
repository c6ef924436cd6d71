"""How far a campaign has come."""

from dataclasses import asdict, dataclass
from os import PathLike
from typing import Any

from onera_as.campaign.check_result import GradientCheck, read_check
from onera_as.campaign.folder import Campaign
from onera_as.campaign.lock import holder
from onera_as.campaign.store_warnings import store_warnings
from onera_as.campaign.tasks import sampled_tasks
from onera_as.campaign.time_left import Timings
from onera_as.models.protocol import FIDELITIES


@dataclass(frozen=True)
class Failure:
    design: int | None
    fidelity: str
    status: str
    cause: str
    log_tail: str
    folder: str


@dataclass(frozen=True)
class CampaignStatus:
    """Counts of sampled runs: done, failed and pending add up to all; running ones are pending.

    `verdicts` counts the runs of each fidelity by how they ended.
    """

    done: int
    failed: int
    pending: int
    running: int
    verdicts: dict[str, dict[str, int]]
    failures: list[Failure]
    seconds_left: float | None
    cost_ratio: float | None
    gradient_check: GradientCheck | None
    warnings: list[str]

    def to_json(self) -> dict[str, Any]:
        check = self.gradient_check
        return asdict(self) | {"gradient_check": check.to_json() if check else None}


def campaign_status(folder: str | PathLike[str]) -> CampaignStatus:
    """Read from the folder, so it works while the campaign runs. Nothing is written."""
    return status_of(Campaign.open(folder))


def status_of(campaign: Campaign) -> CampaignStatus:
    store, tasks = campaign.store, sampled_tasks(campaign.study)
    timings = Timings(tasks)
    verdicts: dict[str, dict[str, int]] = {fidelity: {} for fidelity in FIDELITIES}
    failures, pending = [], []
    for task in tasks:
        record = store.load(task)
        verdict = str(record.evaluation.status) if record else "pending"
        verdicts[task.fidelity][verdict] = verdicts[task.fidelity].get(verdict, 0) + 1
        if record is None:
            pending.append(task)
            continue
        run = record.evaluation
        timings.finish(task, run)
        if not run.status.usable:
            place = str(store.work_folder(task))
            failures.append(
                Failure(task.number, task.fidelity, verdict, run.cause, run.log_tail, place)
            )
    is_running = holder(campaign.folder) is not None
    running = sum(store.work_folder(task).exists() for task in pending) if is_running else 0
    high, low = map(timings.mean_seconds, FIDELITIES)
    return CampaignStatus(
        done=len(tasks) - len(pending) - len(failures),
        failed=len(failures),
        pending=len(pending),
        running=running,
        verdicts=verdicts,
        failures=failures,
        seconds_left=timings.seconds_left(running or campaign.study.run.jobs),
        cost_ratio=high / low if high and low else None,
        gradient_check=read_check(store.check_file),
        warnings=list(store_warnings(store, tasks)),
    )
