"""The toolkit's own share of an m6-coarse campaign's CPU time.

    python benchmarks/campaign_overhead.py [CAMPAIGN]

Runs a few designs for real and scales to the preset's counts. Ours is all CPU time of this
process, including the deformation and projection that it does in SU2's place; SU2's is that of the
child processes. The baseline and the gradient check are left out of both. CAMPAIGN is an m6-coarse
campaign whose baseline is copied, to save solving it again.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

import onera_as
from onera_as.arrays import Array
from onera_as.campaign.folder import Campaign
from onera_as.campaign.runner import running
from onera_as.campaign.tasks import sampled_tasks
from onera_as.progress import Progress

MEASURED_RUNS = {"high": 1, "low": 4}


def cpu_seconds() -> Array:
    """Ours and SU2's, since this process started."""
    times = os.times()
    return np.array([times.user + times.system, times.children_user + times.children_system])


def main(folder: Path, prepared: Path | None) -> None:
    onera_as.init_study("m6-coarse", folder)
    if prepared:
        shutil.copytree(prepared / "baseline", folder / "baseline", symlinks=True)
    campaign = Campaign.open(folder)
    tasks = sampled_tasks(campaign.study)
    with running(campaign, Progress(), jobs=1) as runner:
        total = np.array([cpu_seconds().sum(), 0.0])  # asking SU2 for its options is ours too
        print(f"start-up: {total[0]:.2f} s")
        runner.prepare()
        for fidelity, count in MEASURED_RUNS.items():
            all_of_them = [task for task in tasks if task.fidelity == fidelity]
            before = cpu_seconds()
            runs = runner.run(all_of_them[:count], fidelity)
            each = (cpu_seconds() - before) / count
            if not all(run.status.usable for run in runs):
                sys.exit(f"A run failed: {[run.cause for run in runs]}")
            print(f"{fidelity} fidelity, each run: ours {each[0]:.3f} s, SU2's {each[1]:.2f} s")
            total += len(all_of_them) * each
    print(f"{len(tasks)} runs: ours {total[0]:.1f} s, SU2's {total[1]:.0f} s")
    print(f"overhead: {total[0] / total.sum():.2%}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), Path(sys.argv[1]) if len(sys.argv) > 1 else None)
