"""Harvesting a run tree, against merely reading its files into pandas.

    python benchmarks/harvest.py [--designs 500 5000] [--iterations 200]

The trees repeat one real design of the tests, with its own x each time and its histories
lengthened again. Each size runs in a new process; times are CPU seconds, with the files cached.
"""

import argparse
import os
import re
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

import onera_as

DESIGN = Path(__file__).parent.parent / "tests/data/trees/adjoint/DESIGNS/DSN_002"
# The least that gives x, values and gradients. Harvesting also judges the adjoints and the logs.
TABLES = ("DIRECT/history_direct.csv", "ADJOINT_DRAG/of_grad_cd.csv", "ADJOINT_LIFT/of_grad_cl.csv")
# The tests' configs keep a quarter of their lines.
OTHER_OPTIONS = "".join(f"OTHER_OPTION_{k}= ( 1.0, NAME )\n" for k in range(70))


def write_tree(folder: Path, designs: int, iterations: int) -> None:
    files = {p.relative_to(DESIGN): p.read_text() for p in DESIGN.rglob("*") if p.is_file()}
    for name, text in files.items():
        if name.name.startswith("history"):
            header, first, *_, last = text.splitlines(keepends=True)
            files[name] = header + first * (iterations - 1) + last
        elif name.suffix == ".cfg":
            files[name] = OTHER_OPTIONS + text
    generator, first_design = np.random.default_rng(0), folder / "DESIGNS" / "DSN_001"
    for number in range(1, designs + 1):
        design = folder / "DESIGNS" / f"DSN_{number:03d}"
        x = ", ".join(map(str, generator.uniform(-1e-4, 1e-4, 6)))
        for step in {name.parent for name in files}:
            (design / step).mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            if name.name == "config_DSN.cfg":
                (design / name).write_text(re.sub(r"(?m)^(DV_VALUE(_NEW)?=).*", rf"\1 {x}", text))
            elif number == 1:
                (design / name).write_text(text)
            else:
                os.link(first_design / name, design / name)


def peak_mebibytes() -> float:
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def measure(folder: Path) -> tuple[int, float, float, float]:
    memory, start = peak_mebibytes(), time.process_time()
    rows = int(onera_as.harvest(folder)["d_lift_06"].count())
    harvesting, memory = time.process_time() - start, peak_mebibytes() - memory
    start = time.process_time()
    for design in (folder / "DESIGNS").iterdir():
        (design / "config_DSN.cfg").read_text()
        for name in TABLES:
            pd.read_csv(design / name)
    return rows, harvesting, time.process_time() - start, memory


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--designs", type=int, nargs="+", default=[500, 5000])
    parser.add_argument("--iterations", type=int, default=200, help="rows of each history")
    arguments = parser.parse_args()
    print("designs  harvest s  pandas s  ratio  ms/design  added MiB  KiB/design")
    for designs in arguments.designs:
        with tempfile.TemporaryDirectory() as scratch:
            write_tree(Path(scratch), designs, arguments.iterations)
            with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
                rows, ours, plain, memory = pool.submit(measure, Path(scratch)).result()
        if rows != designs:
            sys.exit(f"Only {rows} of {designs} designs were harvested.")
        print(
            f"{designs:7d}  {ours:9.2f}  {plain:8.2f}  {ours / plain:5.2f}  "
            f"{1e3 * ours / designs:9.2f}  {memory:9.1f}  {1024 * memory / designs:10.1f}"
        )


if __name__ == "__main__":
    main()
