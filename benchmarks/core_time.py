"""Core time per m6-coarse design: ours at both fidelities, and SU2's own Python scripts.

    python benchmarks/core_time.py FOLDER [--designs 3] [--su2-python PYTHON]

SU2's scripts get the same mesh, numerics and residual targets, and start cold as they do.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from threading import Event

import numpy as np
from su2_support import campaign, core_seconds

from onera_as.campaign.tasks import sampled_tasks
from onera_as.su2 import stages
from onera_as.su2.config_text import parse_options
from onera_as.su2.installation import Installation

# Runs in the Python that SU2's scripts work in, which need not be this one.
WITH_SU2_EVAL = """
import json, SU2
job = json.load(open("job.json"))
config, state = SU2.io.Config("design.cfg"), SU2.io.State()
config.NUMBER_PART, config.NZONES, config.CONSOLE = 0, 1, "CONCISE"
config.GRADIENT_METHOD = "DISCRETE_ADJOINT"
state.find_files(config)
config.unpack_dvs(job["x"])
SU2.eval.func("DRAG", config, state)
config.CONV_RESIDUAL_MINVAL = job["adjoint_residual"]
found = {name: list(SU2.eval.grad(name.upper(), "DISCRETE_ADJOINT", config, state))
         for name in ("drag", "lift")}
json.dump(found, open("gradients.json", "w"))
"""
LEFT_TO_THE_SCRIPTS = ("DV_KIND", "DV_PARAM", "DV_VALUE", "SCREEN_OUTPUT")


def by_su2_scripts(opened, x, folder, python):
    study = opened.study
    texts = study.preview(opened.study_file, x, "high")
    options = parse_options(texts["deform.cfg"], "") | parse_options(texts["flow.cfg"], "")
    wall, points = study.mesh.walls[0], study.ffd.lattice.free_points
    options |= {
        "DEFINITION_DV": "; ".join(
            f"( 11, 1.0 | {wall} | BOX, {i}, {j}, {k}, 0.0, 0.0, 1.0 )" for i, j, k in points
        ),
        "MESH_FILENAME": stages.FFD_MESH,
        "CONV_FILENAME": "history",
        "RESTART_SOL": "NO",
        "SOLUTION_FILENAME": "solution_flow.dat",
        "SOLUTION_ADJ_FILENAME": "solution_adj.dat",
        "RESTART_ADJ_FILENAME": "restart_adj.dat",
        "GRAD_OBJFUNC_FILENAME": "of_grad.dat",
        "OBJECTIVE_FUNCTION": "DRAG",
        "OPT_OBJECTIVE": "DRAG * 1.0",
        "CONV_FIELD": "( RMS_DENSITY, RMS_ADJ_DENSITY )",
        "HISTORY_OUTPUT": "( ITER, RMS_RES, AERO_COEFF )",
    }
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    shutil.copy(opened.store.baseline / stages.FFD_MESH, folder)
    lines = [
        f"{name}= {text}\n" for name, text in options.items() if name not in LEFT_TO_THE_SCRIPTS
    ]
    (folder / "design.cfg").write_text("".join(lines))
    job = {"x": x.tolist(), "adjoint_residual": study.adjoint.residual}
    (folder / "job.json").write_text(json.dumps(job))
    home = str(Installation.find().executables["SU2_CFD"].parent)
    environment = os.environ | {"SU2_RUN": home, "PYTHONPATH": home}
    with (folder / "scripts.log").open("w") as log:
        command = [python, "-c", WITH_SU2_EVAL]
        subprocess.run(command, cwd=folder, env=environment, stdout=log, check=True)
    return json.loads((folder / "gradients.json").read_text())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--designs", type=int, default=3)
    parser.add_argument("--su2-python", default=sys.executable)
    arguments = parser.parse_args()
    opened = campaign(arguments.folder, "m6-coarse", sampling={"m1": arguments.designs})
    model = opened.study.build_model(opened.study_file, opened.store.baseline)
    model.prepare(1, print, Event())

    seconds, gradients = defaultdict(list), defaultdict(list)
    for task in [task for task in sampled_tasks(opened.study) if task.fidelity == "high"]:
        for way in ("high", "low", "SU2.eval"):
            folder, started = opened.folder / "timed" / f"{way}-{task.number}", core_seconds()
            if way == "SU2.eval":
                found = by_su2_scripts(opened, task.x, folder, arguments.su2_python)
            else:
                shutil.rmtree(folder, ignore_errors=True)
                found = model.evaluate(task.x, way, folder, gradients=True, stop=Event()).gradients
            seconds[way].append(core_seconds() - started)
            gradients[way].append([found["drag"], found["lift"]])
            print(f"design {task.number}, {way}: {seconds[way][-1]:.1f} core-seconds", flush=True)

    mean = {way: np.mean(times) for way, times in seconds.items()}
    high = np.array(gradients["high"])
    apart = np.linalg.norm(high - gradients["SU2.eval"], axis=2) / np.linalg.norm(high, axis=2)
    print(f"high fidelity over SU2.eval: {mean['high'] / mean['SU2.eval']:.2f}")
    print(f"their gradients differ by at most {apart.max():.2%}")
    print(f"high over low fidelity: {mean['high'] / mean['low']:.2f}")


if __name__ == "__main__":
    main()
