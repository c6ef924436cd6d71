"""How `status` and resuming grow with the number of stored runs.

    python benchmarks/campaign_scaling.py

Fills m6-coarse campaigns with records of random numbers, then times each command as a user meets
it: in a new process, imports included. `run` finds nothing left to do. It needs SU2 all the same,
as it checks the study first. CPU times include child processes; the best of three counts.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import onera_as
from onera_as.campaign.folder import Campaign
from onera_as.campaign.tasks import sampled_tasks
from onera_as.models.protocol import Evaluation
from onera_as.study.file import write_sampling
from onera_as.verdicts import Verdict

SIZES = (6, 600, 6000)
REPEATS = 3


def filled_campaign(folder: Path, runs: int) -> Path:
    study_file = onera_as.init_study("m6-coarse", folder)
    write_sampling(study_file, {"m1": runs // 6, "m2": runs - 2 * (runs // 6)})
    text = study_file.read_text(encoding="utf-8")
    study_file.write_text(text.replace("[check]", "[check]\nenabled = false"), encoding="utf-8")
    campaign, chance = Campaign.open(folder), np.random.default_rng(0)
    outputs = campaign.study.output_names
    for task in sampled_tasks(campaign.study):
        run = Evaluation(
            Verdict.CONVERGED,
            values={name: chance.random() for name in outputs},
            gradients={name: chance.normal(size=len(task.x)) for name in outputs},
            seconds=1.0,
            diagnostics={f"figure_{number}": chance.random() for number in range(15)},
        )
        campaign.store.save(task, run)
    return folder


def seconds(command: str, folder: Path) -> tuple[float, float]:
    """CPU time and wall time."""
    before, began = os.times(), time.perf_counter()
    arguments = [sys.executable, "-m", "onera_as", command, str(folder)]
    subprocess.run(arguments, check=True, stdout=subprocess.DEVNULL)
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4]), time.perf_counter() - began


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folders = {runs: filled_campaign(Path(scratch, str(runs)), runs) for runs in SIZES}
        for command in ("status", "run"):
            cpu = {}
            for runs, folder in folders.items():
                cpu[runs], wall = np.min([seconds(command, folder) for _ in range(REPEATS)], axis=0)
                print(f"{command:<7}{runs:>5} runs: {cpu[runs]:5.2f} s CPU, {wall:5.2f} s wall")
            _, middle, large = SIZES
            each = (cpu[large] - cpu[middle]) / (large - middle)
            print(
                f"{command}: ten times the runs take {cpu[large] / cpu[middle]:.1f} times as long; "
                f"{1000 * each:.2f} ms for each further run"
            )


if __name__ == "__main__":
    main()
