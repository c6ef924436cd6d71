"""Eigenpairs and bootstrap time against ATHENA (github.com/mathLab/ATHENA).

Put its current source on PYTHONPATH; it needs scikit-learn and matplotlib.
"""

import importlib.util
import itertools
import sys

import numpy as np
from method_support import cpu_seconds, public_m6_drag

import onera_as
from onera_as.workflows.reproduce.wrench import WrenchGradients

REPLICATES = 100


def athena_class():
    """Loaded past the package's __init__, which would import torch and GPy for other methods."""
    if (package := importlib.util.find_spec("athena")) is None:
        return None
    sys.modules["athena"] = importlib.util.module_from_spec(package)
    return importlib.import_module("athena.active").ActiveSubspaces


def extended_precision_eigenvectors(gradients):
    """By one-sided Jacobi rotations in long double, which polish a double-precision SVD."""
    left = np.linalg.svd(gradients, full_matrices=False)[0].astype(np.longdouble)
    for _ in range(2):  # Newton steps to the nearest orthonormal columns
        left = left @ (1.5 * np.eye(left.shape[1]) - 0.5 * left.T @ left)
    rows = left.T @ gradients.astype(np.longdouble)
    for _ in range(3):
        for i, j in itertools.combinations(range(len(rows)), 2):
            a, b = rows[i], rows[j]
            angle = np.arctan(2 * (a @ b) / (a @ a - b @ b)) / 2
            cos, sin = np.cos(angle), np.sin(angle)
            rows[i], rows[j] = cos * a + sin * b, cos * b - sin * a
    return (rows / np.linalg.norm(rows, axis=1, keepdims=True)).T


def apart(vectors, others):
    """The largest difference in each column, whatever its sign."""
    signs = np.sign(np.sum(vectors * others, axis=0))
    return np.abs(vectors - others * signs).max(axis=0).astype(float)


def compare(name, gradients, athena):
    theirs = athena(dim=2, method="exact", n_boot=REPLICATES)
    their_time, default, like_for_like = cpu_seconds(
        lambda: theirs.fit(gradients=gradients),
        lambda: onera_as.estimate(gradients, bootstrap=REPLICATES),
        # ATHENA gives the subspace distance of every dimension, and we of the first 20.
        lambda: onera_as.estimate(gradients, bootstrap=REPLICATES, distances=min(gradients.shape)),
    )
    ours = onera_as.estimate(gradients)
    values = np.abs(ours.eigenvalues / theirs.evals - 1).max()
    vectors = apart(ours.eigenvectors, theirs.evects)
    print(
        f"{name}, {gradients.shape}: all eigenvalues agree to {values:.1e} (relative), the "
        f"first 20 eigenvectors to {vectors[:20].max():.1e} and all to {vectors.max():.1e}. ATHENA "
        f"takes {their_time:.2f} s, {their_time / default:.1f} times as long "
        f"({their_time / like_for_like:.1f} with every distance)."
    )
    print(f"  {np.sum(vectors <= 1e-10)} of {len(vectors)} eigenvectors agree to 1e-10.")
    if np.finfo(np.longdouble).eps < np.finfo(float).eps:
        exact = extended_precision_eigenvectors(gradients)
        our_miss, their_miss = (apart(v, exact).max() for v in (ours.eigenvectors, theirs.evects))
        print(f"  Against extended precision: ours {our_miss:.1e}, ATHENA's {their_miss:.1e}.")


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
