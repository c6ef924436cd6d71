"""The recorded m6-two-meshes campaign: its figures, and growing it.

    python benchmarks/two_meshes.py [--grow FOLDER] [--pairs 20] [--jobs 1]

With --grow, the runs that the table lacks are first made in FOLDER, and added after each batch.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from su2_support import campaign

import onera_as
from onera_as.campaign.harvest import records_table
from onera_as.campaign.runner import running
from onera_as.campaign.tasks import sampled_tasks
from onera_as.progress import Progress
from onera_as.resources import RECORDED_M6_TWO_MESHES as RECORDED
from onera_as.study.file import write_sampling
from onera_as.tables.csv_file import write_table
from onera_as.tables.pairing import pair

DESIGNS = 120
RESAMPLINGS = 4000


def grow(folder, pairs, jobs):
    opened = campaign(folder, "m6-two-meshes", sampling={"m1": pairs, "m2": DESIGNS - pairs})
    table = onera_as.harvest(RECORDED)
    have = set(zip(table["design"], table["fidelity"], strict=True))
    lacking = [t for t in sampled_tasks(opened.study) if (t.number, t.fidelity) not in have]
    with running(opened, Progress(), jobs) as runner:
        if {runner.model.solver_version} != set(table["solver_version"]):
            raise SystemExit(f"The table is not from {runner.model.solver_version}.")
        for first in range(0, len(lacking), jobs):
            batch = lacking[first : first + jobs]
            runner.run(batch, "designs")
            rows = records_table({t: opened.store.load(t) for t in batch}, ("drag", "lift"))
            checks = table.filter(like="_check").iloc[0].to_dict()
            table = pd.concat([table, rows.assign(**checks)]).sort_values("design", kind="stable")
            write_table(table, RECORDED / "samples.csv")
            m1 = int((table["fidelity"] == "high").sum())
            write_sampling(RECORDED / "study.toml", {"m1": m1, "m2": DESIGNS - m1})


def error_ratio(high, low, every_low, cost_ratio):
    """MF's error over SF's at equal cost, with each one's runs drawn anew from the table's.

    The truth is unknown, so each estimator is measured against its own mean.
    """
    rng, m1 = np.random.default_rng(0), 20
    m2 = DESIGNS - m1
    equal = round(m1 + (m1 + m2) / cost_ratio)

    def moment(rows):
        return rows.T @ rows / len(rows)

    errors = []
    for _ in range(RESAMPLINGS):
        pairs, further = rng.integers(len(high), size=m1), rng.integers(len(every_low), size=m2)
        mf = moment(high[pairs]) - moment(low[pairs]) + moment(every_low[further])
        sf = moment(high[rng.integers(len(high), size=equal)])
        of_mf = mf - (moment(high) - moment(low) + moment(every_low))
        errors.append([np.abs(np.linalg.eigvalsh(e)).max() for e in (of_mf, sf - moment(high))])
    mf_error, sf_error = np.mean(errors, axis=0)
    return mf_error / sf_error


def print_figures():
    analysis = onera_as.analyze(RECORDED, bootstrap=0)
    table = analysis.source.table
    costs = table.groupby("fidelity")[["core_seconds", "baseline_core_seconds"]].mean()
    ratio = costs["core_seconds"]["high"] / costs["core_seconds"]["low"]
    print(table.groupby(["fidelity", "status"]).size(), costs.round(1), sep="\n")
    print(f"cost ratio {ratio:.1f}")
    for output, subspace in analysis.subspaces.items():
        samples = pair(table, output)
        high, low = samples.high_paired.gradients, samples.low_paired.gradients
        cosines = (high * low).sum(axis=1) / np.linalg.norm([high, low], axis=2).prod(axis=0)
        every_low = np.vstack([low, samples.low_extra.gradients])
        shares = np.cumsum(subspace.eigenvalues[:3]) / subspace.trace
        print(
            f"{output}: check {table[f'{output}_check_error'].iloc[0]:.2%}, cosines "
            f"{cosines.min():.3f} to {cosines.max():.3f}, θ² {subspace.theta2:.3f}, energy of 1 to "
            f"3 directions {shares.round(3)}"
        )
        errors = error_ratio(high, low, every_low, ratio)
        print(f"  MF's error over SF's at equal cost: {errors:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--grow", type=Path, metavar="FOLDER")
    parser.add_argument("--pairs", type=int, default=20)
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.grow:
        grow(arguments.grow, arguments.pairs, arguments.jobs)
    print_figures()
