"""Gradients whose second moment is known, as arrays and as sample tables."""

import numpy as np
import pandas as pd

from onera_as.models.analytic import Analytic, full_rank
from onera_as.tables.schema import numbered

# H = diag(1, 1/2, 1/4, ...) very nearly, times a constant.
HALVING = Analytic(full_rank(8, 2))


def draw(generator, m1, m2, problem=HALVING):
    """high, low_paired and low_extra."""
    x = generator.uniform(-1, 1, (m1 + m2, len(problem.coefficients)))
    low = problem.gradient(x, "low")
    return problem.gradient(x[:m1], "high"), low[:m1], low[m1:]


def matrix(subspace):
    return subspace.eigenvectors * subspace.eigenvalues @ subspace.eigenvectors.T


def norm(symmetric):
    return np.linalg.norm(symmetric, 2)


def standard_errors_off(estimates, exact):
    """How far the mean of the estimates is from `exact`, at the worst entry."""
    estimates = np.array(estimates)
    error = estimates.std(axis=0, ddof=1) / np.sqrt(len(estimates))
    return np.abs((estimates.mean(axis=0) - exact) / error).max()


def table(m1, m2, problem=HALVING, *, seconds=(8.0, 1.0), seed=0):
    """Of the output f. Without m2 it has high fidelity alone."""
    variables = len(problem.coefficients)
    x = np.random.default_rng(seed).uniform(-1, 1, (m1 + m2, variables))
    parts = []
    for fidelity, points, cost in (
        ("high", x[:m1], seconds[0]),
        ("low", x if m2 else x[:0], seconds[1]),
    ):
        columns = {
            "design": np.arange(len(points)) + 1,
            "fidelity": fidelity,
            "status": "converged",
            **dict(zip(numbered("x", variables), points.T, strict=True)),
            "f": problem.value(points, fidelity),
            **dict(
                zip(numbered("d_f", variables), problem.gradient(points, fidelity).T, strict=True)
            ),
            "seconds": cost,
        }
        if len(points):
            parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)
