"""Eigenpairs and bootstrap time against ATHENA (github.com/mathLab/ATHENA).

Put its current source on PYTHONPATH; it needs scikit-learn and matplotlib.
"""

import importlib.util
import sys

import numpy as np
from method_support import cpu_seconds, public_m6_drag

import onera_as
from onera_as.reproduce.wrench import WrenchGradients

REPLICATES = 100


def athena_class():
    """Loaded past the package's __init__, which would import torch and GPy for other methods."""
    if (package := importlib.util.find_spec("athena")) is None:
        return None
    sys.modules["athena"] = importlib.util.module_from_spec(package)
    return importlib.import_module("athena.active").ActiveSubspaces


def compare(name, gradients, athena):
    theirs = athena(dim=2, method="exact", n_boot=REPLICATES)
    their_time, default, like_for_like = cpu_seconds(
        lambda: theirs.fit(gradients=gradients),
        lambda: onera_as.estimate(gradients, bootstrap=REPLICATES),
        # ATHENA gives the subspace distance of every dimension, and we of the first 20.
        lambda: onera_as.estimate(gradients, bootstrap=REPLICATES, distances=min(gradients.shape)),
    )
    ours = onera_as.estimate(gradients)
    signs = np.sign(np.sum(ours.eigenvectors * theirs.evects, axis=0))
    values = np.abs(ours.eigenvalues / theirs.evals - 1).max()
    vectors = np.abs(ours.eigenvectors - theirs.evects * signs).max(axis=0)
    print(
        f"{name}, {gradients.shape}: all eigenvalues agree to {values:.1e} (relative), the "
        f"first 20 eigenvectors to {vectors[:20].max():.1e} and all to {vectors.max():.1e}. ATHENA "
        f"takes {their_time:.2f} s, {their_time / default:.1f} times as long "
        f"({their_time / like_for_like:.1f} with every distance)."
    )


if __name__ == "__main__":
    m6 = public_m6_drag(__doc__)
    if (athena := athena_class()) is None:
        print("ATHENA is not installed, so there is nothing to compare with.")
        sys.exit()
    if m6:
        compare("public M6 drag", m6[1], athena)
    wrench = WrenchGradients()
    on_axes, _ = wrench.draw(np.random.default_rng(0), 70, 0)
    compare("wrench", on_axes @ wrench.inputs.axes.T, athena)
