"""`optimize` against SU2's shape_optimization.py, on one config: drag over core time.

    python benchmarks/against_shape_optimization.py inv_NACA0012_basic.cfg OUT

The config is that of SU2's NACA0012 tutorial, or another whose objective is DRAG. Both sides use
the discrete adjoint, the config's numerics and its stopping criterion. We are charged for every
run, the baseline and the mesh's derivatives included. A second call goes on where the first ended.
"""

import argparse
import json
import os
import re
import shutil
import sys
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil

import onera_as
from onera_as.su2.run.installation import Installation


def tree_core_seconds(root):
    seconds = 0.0
    for process in (root, *root.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            seconds += sum(process.cpu_times()[:4])
    return seconds


def su2s_optimiser(config, folder, designs):
    """(core seconds, drag) after each design's flow, so its last adjoint is not charged."""
    record = folder / "record.json"
    if record.exists():
        return json.loads(record.read_text())
    folder.mkdir(parents=True)
    text = config.read_text()
    shutil.copy(config.parent / re.search(r"^MESH_FILENAME= *(\S+)", text, re.M)[1], folder)
    # The scripts of SU2 8.5.0 add the endings themselves.
    (folder / "case.cfg").write_text(re.sub(r"(?m)^(\w+_FILENAME= *\w+)\.dat", r"\1", text))
    home = Installation.find().executables["SU2_CFD"].parent
    environment = os.environ | {"SU2_RUN": str(home), "PYTHONPATH": str(home)}
    script = home / "shape_optimization.py"
    command = [sys.executable, script, "-f", "case.cfg", "-g", "DISCRETE_ADJOINT"]
    rows = []
    with (folder / "log").open("w") as log:
        peer = psutil.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
        while len(rows) < designs and peer.poll() is None:
            design = folder / "DESIGNS" / f"DSN_{len(rows) + 1:03}"
            following = design.with_name(f"DSN_{len(rows) + 2:03}")
            if (design / "ADJOINT_DRAG").exists() or following.exists():
                history = pd.read_csv(design / "DIRECT" / "history_direct.csv")
                drag = history.rename(columns=lambda name: name.strip('" '))["CD"].iloc[-1]
                rows.append((tree_core_seconds(peer), float(drag)))
            time.sleep(0.2)
        if peer.poll() is not None:
            sys.exit(f"shape_optimization.py ended early; see {folder / 'log'}")
        for process in (*peer.children(recursive=True), peer):
            process.kill()
    record.write_text(json.dumps(rows))
    return rows


def our_optimiser(config, folder, runs, bound):
    """(core seconds, drag) after each high-fidelity run, with its adjoint."""
    if not (folder / "study.toml").exists():
        onera_as.init_from_config(config, folder, bounds=bound and (-bound, bound))
    optimum = onera_as.optimize_design(folder, runs=runs)
    return [(run.spent_core_seconds, run.verified["drag"]) for run in optimum.runs if run.verified]


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("config", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--designs", type=int, default=5, help="of shape_optimization.py")
    parser.add_argument("--runs", type=int, default=5, help="our high-fidelity runs")
    parser.add_argument("--bound", type=float, help="of our variables, in place of the proposal")
    arguments = parser.parse_args()
    theirs = su2s_optimiser(arguments.config, arguments.out / "su2", arguments.designs)
    ours = our_optimiser(arguments.config, arguments.out / "ours", arguments.runs, arguments.bound)
    for name, rows in (("shape_optimization.py", theirs), ("optimize", ours)):
        print(
            name,
            *(f"{seconds:8.1f} core seconds  CD {drag:.6f}" for seconds, drag in rows),
            sep="\n",
        )
    cost, target = min(theirs, key=lambda row: row[1])
    if reached := [seconds for seconds, drag in ours if drag <= target]:
        print(
            f"optimize reached its CD of {target:.6f} in {reached[0] / cost:.2f} of its core time."
        )
    else:
        print(f"optimize did not reach its CD of {target:.6f} in {len(ours)} runs.")


if __name__ == "__main__":
    main()
