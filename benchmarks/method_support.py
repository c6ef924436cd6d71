"""What the benchmarks of the estimators share."""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

M6_HALF_WIDTH = 0.05


def public_m6_drag(description):
    """x and the drag gradient of the table named on the command line, or None without one."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "table", nargs="?", type=Path, help="ONERA-M6/ONERA-M6.txt of paulcon/as-data-sets"
    )
    path = parser.parse_args().table
    if path is None:
        print("No table was given, so the public M6 data are left out.")
        return None
    table = pd.read_csv(path, skipinitialspace=True)
    return table.filter(regex=r"^x\d").to_numpy(), table.filter(regex=r"^ddrag").to_numpy()


def cpu_seconds(*calls, repeats=5):
    """The least CPU time of each call. They take turns, so that all meet the same machine."""
    times = np.empty((repeats, len(calls)))
    for repeat, k in np.ndindex(times.shape):
        started = time.process_time()
        calls[k]()
        times[repeat, k] = time.process_time() - started
    return times.min(axis=0)
