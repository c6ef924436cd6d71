"""Quadratic ridge problems whose constrained optimum is known in closed form."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from onera_as.tables.schema import numbered


def random_basis(variables, rank, seed=0):
    return np.linalg.qr(np.random.default_rng(seed).normal(size=(variables, rank)))[0]


@dataclass
class Bowl:
    """drag = 1 + ½ (y - c)ᵀ A (y - c) and lift = 2 + a·y, with y = Wᵀx and x in [-1, 1]."""

    variables: int = 20
    rank: int = 3
    seed: int = 0

    def __post_init__(self):
        random = np.random.default_rng(self.seed)
        self.basis = random_basis(self.variables, self.rank, self.seed)
        self.curvatures = np.logspace(0, -2, self.rank)
        self.centre = random.uniform(-0.4, 0.4, self.rank)
        slope = random.normal(size=self.rank)
        self.slope = slope / np.linalg.norm(slope)

    def __call__(self, x):
        y = x @ self.basis
        pull = self.curvatures * (y - self.centre)
        return {
            "drag": (1 + pull @ (y - self.centre) / 2, self.basis @ pull),
            "lift": (2 + self.slope @ y, self.basis @ self.slope),
        }

    def optimum(self, more_lift=0.3):
        """A lift above that of the least drag, and the y and the drag that it takes."""
        way = self.slope / self.curvatures
        price = more_lift / (self.slope @ way)
        lift = float(2 + self.slope @ self.centre + more_lift)
        return lift, self.centre + price * way, 1 + price * more_lift / 2


def table_of(function, variables, rows, *, fidelity="high", seed=0, lower=-1.0, upper=1.0):
    """The first rows are the same for any number of them, so tables of two fidelities pair."""
    x = np.random.default_rng(seed + 100).uniform(lower, upper, (rows, variables))
    results = [function(row) for row in x]
    identity = {"design": range(1, rows + 1), "fidelity": fidelity, "status": "converged"}
    parts = [pd.DataFrame(identity), pd.DataFrame(x, columns=numbered("x", variables))]
    for name in results[0]:
        gradients = np.array([result[name][1] for result in results])
        parts.append(pd.DataFrame({name: [result[name][0] for result in results]}))
        parts.append(pd.DataFrame(gradients, columns=numbered(f"d_{name}", variables)))
    return pd.concat(parts, axis=1)
