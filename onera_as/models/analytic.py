"""The paper's analytic problem, on [−1, 1]ᵈ. Exactly, H = diag(a²), β² = 3 and θ² = b²."""

from dataclasses import dataclass

import numpy as np

from onera_as.arrays import Array
from onera_as.models.protocol import Fidelity

BETA2 = 3.0
THETA2 = 0.05
PERIOD = 0.1


@dataclass(frozen=True, eq=False)
class Analytic:
    """f = (√3/2) Σ aᵢxᵢ² and g = f − b T ‖a‖ cos(x_d / T), for one point or one per row."""

    coefficients: Array
    theta2: float = THETA2
    period: float = PERIOD

    @property
    def exact_moment(self) -> Array:
        return np.diag(self.coefficients**2)

    def value(self, x: Array, fidelity: Fidelity) -> Array:
        value = np.sqrt(3) / 2 * x**2 @ self.coefficients
        if fidelity == "low":
            value = value - self._amplitude * self.period * np.cos(x[..., -1] / self.period)
        return np.asarray(value)

    def gradient(self, x: Array, fidelity: Fidelity) -> Array:
        gradient: Array = np.sqrt(3) * self.coefficients * x
        if fidelity == "low":
            gradient[..., -1] += self._amplitude * np.sin(x[..., -1] / self.period)
        return gradient

    @property
    def _amplitude(self) -> float:
        return float(np.sqrt(self.theta2) * np.linalg.norm(self.coefficients))


def rank_deficient(variables: int, rank: int) -> Array:
    """`rank` ones, then zeros: δ = rank."""
    return (np.arange(variables) < rank).astype(float)


def full_rank(variables: int, intrinsic_dimension: float) -> Array:
    """aᵢ = exp(−C i), with C solved for δ = Σ aᵢ² / a₁², which lies in (1, d]."""
    from scipy.optimize import brentq  # slow to load

    steps = np.arange(variables)
    decay = brentq(lambda c: np.exp(-2 * c * steps).sum() - intrinsic_dimension, 0, 40, xtol=1e-15)
    return np.asarray(np.exp(-decay * (steps + 1)))
