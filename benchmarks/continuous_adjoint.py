"""How far the continuous adjoint is from the discrete one on the coarse M6.

python benchmarks/continuous_adjoint.py            the two recorded campaigns; needs no SU2
python benchmarks/continuous_adjoint.py FOLDER     the undeformed wing, for several settings
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.linalg import subspace_angles
from su2_support import campaign, solve_baseline

import onera_as
from onera_as.resources import RECORDED_M6, RECORDED_M6_CONTINUOUS

OUTPUTS = ("drag", "lift")
SETTINGS = {
    "usual": {"ADJ_JST_SENSOR_COEFF": [0, 0.02]},
    "ours": {},
    "lower": {"ADJ_JST_SENSOR_COEFF": [0, 0.0015]},
    "sharp": {"ADJ_JST_SENSOR_COEFF": [0.5, 0.02]},
    "sharp-lower": {"ADJ_JST_SENSOR_COEFF": [0.5, 0.002], "VENKAT_LIMITER_COEFF": 0.02},
}


def agreement(continuous, discrete):
    """The cosine and the ratio of sizes, of each row."""
    sizes = [np.linalg.norm(rows, axis=-1) for rows in (continuous, discrete)]
    return np.sum(np.multiply(continuous, discrete), axis=-1) / np.prod(sizes, axis=0), sizes[
        0
    ] / sizes[1]


def compare_settings(folder, names):
    truth = solve_baseline(campaign(folder / "discrete", "m6-coarse"), gradients=True)
    for name in names:
        tables = {
            "adjoint": {"kind": "continuous", "residual": -6.5},
            "fidelity": {"baseline": 400},
            "su2": {"options": SETTINGS[name]},
        }
        found = solve_baseline(campaign(folder / name, "m6-coarse", **tables), gradients=True)
        for output in OUTPUTS:
            stage = f"projection_{output}"
            cosine, size = agreement(found[stage].gradient, truth[stage].gradient)
            print(f"{name}, {output}: cosine {cosine:.2f}, size {size:.2f}", flush=True)


def compare_campaigns():
    continuous = onera_as.analyze(RECORDED_M6_CONTINUOUS)
    table = onera_as.load_source(RECORDED_M6).table
    same_runs = table.merge(continuous.source.table[["design", "fidelity"]])
    discrete = onera_as.analyze(same_runs, bounds=(-0.05, 0.05))
    for output in OUTPUTS:
        ours, truth = (analysis.samples[output].high for analysis in (continuous, discrete))
        shared = truth.table["design"].isin(ours.table["design"]).to_numpy()
        cosine, size = agreement(ours.gradients, truth.gradients[shared])
        print(
            f"{output}: at {len(cosine)} designs, cosine {cosine.min():.2f} to {cosine.max():.2f}"
        )
        print(f"  size {size.min():.2f} to {size.max():.2f}")
        spaces = [analysis.subspaces[output] for analysis in (continuous, discrete)]
        for rank in (1, 2, 3):
            angle = subspace_angles(*(space.basis(rank) for space in spaces)).max()
            print(f"  {rank} directions: {np.degrees(angle):.0f} degrees apart")
        print(
            f"  δ {spaces[0].intrinsic_dimension:.2f} against {spaces[1].intrinsic_dimension:.2f}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--settings", nargs="+", default=list(SETTINGS), choices=SETTINGS)
    arguments = parser.parse_args()
    if arguments.folder:
        compare_settings(arguments.folder, arguments.settings)
    else:
        compare_campaigns()
