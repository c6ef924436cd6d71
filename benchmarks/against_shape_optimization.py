"""`optimize` against SU2's shape_optimization.py, on one config: drag over core time."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil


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
    script = Path(os.environ["SU2_RUN"], "shape_optimization.py")
    command = [sys.executable, script, "-f", "case.cfg", "-g", "DISCRETE_ADJOINT"]
    rows = []
    with (folder / "log").open("w") as log:
        peer = psutil.Popen(command, cwd=folder, stdout=log, stderr=subprocess.STDOUT)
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
