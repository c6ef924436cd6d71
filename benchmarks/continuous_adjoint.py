"""How far the continuous adjoint's volume sensitivity is from the discrete adjoint.

python benchmarks/continuous_adjoint.py                  the recorded campaigns; needs no SU2
python benchmarks/continuous_adjoint.py FOLDER CASE      x = 0 and sampled designs, in live runs

The case rae2822 needs --mesh, the file mesh_RAE2822_turb.su2 of SU2's test cases.
"""

import argparse
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.linalg import subspace_angles
from su2_support import campaign

import onera_as
from onera_as.campaign.runner import running
from onera_as.campaign.tasks import Task, sampled_tasks
from onera_as.progress import Progress
from onera_as.resources import RECORDED_M6, RECORDED_M6_CONTINUOUS

OUTPUTS = ("drag", "lift")


@dataclass(frozen=True)
class BenchmarkCase:
    """A preset, the study tables that change it, and the numerics that its adjoints need."""

    preset: str
    tables: dict = field(default_factory=dict)
    discrete_options: dict = field(default_factory=dict)
    continuous_residual: float = -6


RAE2822_FLOW = {"equations": "rans", "mach": 0.729, "angle_of_attack": 2.31, "reynolds": 6.5e6}
CASES = {
    "naca0012": BenchmarkCase("naca0012"),
    "m6-coarse": BenchmarkCase("m6-coarse", continuous_residual=-5.5),  # it levels off above -6
    "m6-medium": BenchmarkCase("m6-two-meshes"),
    "rae2822": BenchmarkCase(
        "naca0012",
        {"flow": RAE2822_FLOW | {"cfl": 1000}, "bounds": {"lower": -0.005, "upper": 0.005}},
        discrete_options={"CFL_NUMBER": 200, "LINEAR_SOLVER_ITER": 20},
    ),
}


def agreement(found, truth):
    """In words, for one gradient or for the range of several rows."""
    size, true_size, miss = (np.linalg.norm(g, axis=-1) for g in (found, truth, found - truth))
    figures = {
        "cosine": np.sum(found * truth, axis=-1) / (size * true_size),
        "size": size / true_size,
        "error": miss / true_size,
    }
    return ", ".join(
        f"{name} " + " to ".join(dict.fromkeys(f"{end:.3f}" for end in (each.min(), each.max())))
        for name, each in figures.items()
    )


def live_runs(arguments, name, adjoint, options):
    case = CASES[arguments.case]
    tables = case.tables | {
        "sampling": {"m1": max(arguments.designs, 1), "m2": 0},
        "fidelity": {"reuse_baseline": True},
        "adjoint": adjoint,
        "su2": {"stage_options": {"adjoint": options}},
    }
    if arguments.mesh:
        tables["mesh"] = {"builtin": None, "file": str(arguments.mesh.absolute())}
    opened = campaign(arguments.folder / arguments.case / name, case.preset, **tables)
    tasks = [Task.at(opened.study.inputs.centre), *sampled_tasks(opened.study)[: arguments.designs]]
    with running(opened, Progress(quiet=True)) as runner:
        runs = runner.run(tasks, name)
    for task, run in zip(tasks, runs, strict=True):
        if not run.status.usable:
            raise onera_as.RunError(f"{name}, {task.name}: {run.cause}")
    return runs


def compare_live(arguments):
    def compare(name, adjoint, options):
        runs = live_runs(arguments, name, adjoint, options)
        for design, (run, true_run) in enumerate(zip(runs, truth, strict=True)):
            for output in OUTPUTS:
                found = agreement(run.gradients[output], true_run.gradients[output])
                print(f"{name}, design {design} ({run.status}), {output}: {found}", flush=True)

    case = CASES[arguments.case]
    discrete = case.discrete_options
    truth = live_runs(arguments, "discrete", {"kind": "discrete"}, discrete)
    volume = {"kind": "continuous", "sensitivity": "volume", "cfl_factor": 1.0}
    volume["residual"] = arguments.residual or case.continuous_residual
    solver = {"LINEAR_SOLVER_ITER": 10}
    compare(f"volume{volume['residual']:g}", volume, solver)
    for coefficient in arguments.dissipation:
        changed = solver | {"ADJ_JST_SENSOR_COEFF": [0, coefficient]}
        compare(f"dissipation-{coefficient:g}", volume, changed)
    if arguments.surface:
        compare("surface", volume | {"sensitivity": "surface", "cfl_factor": 0.1}, {})
    if arguments.frozen:
        compare("discrete-frozen", {"kind": "discrete"}, discrete | {"FROZEN_VISC_DISC": "YES"})


def compare_campaigns(folder):
    continuous = onera_as.analyze(folder)
    table = onera_as.load_source(RECORDED_M6).table
    same_runs = table.merge(continuous.source.table[["design", "fidelity"]])
    discrete = onera_as.analyze(same_runs, bounds=(-0.05, 0.05))
    for output in OUTPUTS:
        ours, truth = (analysis.samples[output].high for analysis in (continuous, discrete))
        shared = truth.table["design"].isin(ours.table["design"]).to_numpy()
        found = agreement(ours.gradients, truth.gradients[shared])
        print(f"{output}: at {shared.sum()} designs, {found}")
        print(f"  error in the gradient check {continuous.checks[output]['error']:.1%}")
        spaces = [analysis.subspaces[output] for analysis in (continuous, discrete)]
        for rank in (1, 2, 3):
            angle = subspace_angles(*(space.basis(rank) for space in spaces)).max()
            print(f"  {rank} directions: {np.degrees(angle):.1f} degrees apart")
    for fidelity, runs in continuous.source.table.groupby("fidelity"):
        whole = runs["core_seconds"].mean()
        share = runs.filter(like="integral_core_seconds").mean().sum() / whole
        print(f"{fidelity}: {len(runs)} runs of {whole:.1f} core seconds, {share:.1%} integrating")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("case", nargs="?", default="m6-coarse", choices=CASES)
    parser.add_argument("--mesh", type=Path, help="a mesh in place of the case's own")
    parser.add_argument("--designs", type=int, default=5, help="how many, beside x = 0")
    parser.add_argument("--residual", type=float, help="of the continuous adjoint; else the case's")
    parser.add_argument("--dissipation", type=float, nargs="+", default=[], help="also these")
    parser.add_argument("--surface", action="store_true", help="also SU2's surface formula")
    parser.add_argument("--frozen", action="store_true", help="also discrete, viscosity frozen")
    parser.add_argument(
        "--campaign", default=RECORDED_M6_CONTINUOUS, help="in the recording's place"
    )
    given = parser.parse_args()
    if given.folder and given.case == "rae2822" and not given.mesh:
        parser.error("rae2822 needs --mesh")
    if given.folder:
        compare_live(given)
    else:
        compare_campaigns(given.campaign)
