"""What a pilot says about the error that each estimator would have with other counts."""

from dataclasses import dataclass

import numpy as np

from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.subspace.fitted_weight import FEWEST_PAIRS, covariance, regression, weighted_moment
from onera_as.subspace.gradient_sets import GradientSets
from onera_as.subspace.moments import second_moment
from onera_as.subspace.result import Estimator
from onera_as.subspace.span import in_their_span
from onera_as.subspace.spectrum import spectral_norm


@dataclass(frozen=True)
class Variances:
    """∇f∇fᵀ ≈ constant + weight · ∇g∇gᵀ + residual. Variances are summed over entries, in ‖H‖².

    Without low fidelity, `weight` and `low` are 0 and the residual is everything.
    """

    weight: float
    low: float
    residual: float

    @classmethod
    def of(cls, pilot: GradientSets) -> "Variances":
        if len(pilot.high) < FEWEST_PAIRS:
            raise InputError(
                f"A plan needs a pilot of {FEWEST_PAIRS} or more high-fidelity gradients, and "
                f"there are {len(pilot.high)}. Run more designs; 10 is a good start."
            )
        _, (high, low_paired, low_extra) = in_their_span(list(pilot))
        if not (norm := spectral_norm(second_moment(high))):
            raise InputError("The high-fidelity gradients are all zero. Check them.")
        if not len(low_paired):
            return cls(0.0, 0.0, max(covariance(high, high), 0.0) / norm**2)
        fit, low = regression(high, low_paired), np.vstack([low_paired, low_extra])
        if len(low_extra):
            norm = spectral_norm(weighted_moment(high, low_paired, low_extra, fit.weight))
        return cls(fit.weight, max(covariance(low, low), 0.0) / norm**2, fit.residual / norm**2)

    @property
    def high(self) -> float:
        return self.weight**2 * self.low + self.residual

    @property
    def correlation(self) -> float:
        return float(self.weight * np.sqrt(self.low / self.high)) if self.high else 0.0

    def square_error(self, estimator: Estimator, m1: Array, m2: Array) -> Array:
        """E‖H − Ĥ‖² / ‖H‖² in the Frobenius norm, which the spectral norm never exceeds."""
        if estimator == "mf":
            return ((self.weight - 1) ** 2 * self.low + self.residual) / m1 + self.low / m2
        if estimator == "mf-fitted":
            # Fitting the weight costs about one pair.
            return self.residual / (m1 - 1) + self.weight**2 * self.low / (m1 + m2)
        return self.high / m1

    def relative_cost(self, cost_ratio: float) -> float:
        """Of a large mf-fitted campaign with the best m2, against sf with the same error."""
        explained = self.weight**2 * self.low
        if explained * cost_ratio <= self.residual:  # the best m2 is 0
            return 1 + 1 / cost_ratio
        return float((np.sqrt(self.residual) + np.sqrt(explained / cost_ratio)) ** 2 / self.high)
