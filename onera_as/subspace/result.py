"""An estimated active subspace and the figures that describe it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from onera_as.arrays import Array
from onera_as.errors import InputError

ENERGY_THRESHOLD = 0.95
_ROUND_OFF = 1e-12


@dataclass(frozen=True, eq=False)
class ActiveSubspace:
    """The eigenpairs of an estimate of H = E[∇f ∇fᵀ].

    Eigenvalues descend by signed value. Eigenvectors are columns, each with its largest
    component positive. `theta2` is None without low fidelity.
    """

    eigenvalues: Array
    eigenvectors: Array
    estimator: Literal["sf", "mf"]
    m1: int
    m2: int
    beta2: float
    theta2: float | None

    @property
    def trace(self) -> float:
        """The estimate of E‖∇f‖²."""
        return float(self.eigenvalues.sum())

    @property
    def intrinsic_dimension(self) -> float:
        """δ = tr H / ‖H‖."""
        return self.trace / float(np.abs(self.eigenvalues).max())

    @property
    def cumulative_energy(self) -> Array:
        """The share of the trace in the first 1, 2, ... directions; above 1 if indefinite."""
        return np.cumsum(self.eigenvalues) / self.trace

    @property
    def suggested_dimension(self) -> int:
        """The fewest directions that hold 95 % of the trace."""
        return int(np.argmax(self.cumulative_energy >= ENERGY_THRESHOLD)) + 1

    @property
    def is_indefinite(self) -> bool:
        return bool(self.eigenvalues[-1] < -_ROUND_OFF * np.abs(self.eigenvalues).max())

    def basis(self, dimension: int | None = None) -> Array:
        """The leading directions as columns: the suggested number, unless one is given."""
        available = self.eigenvectors.shape[1]
        if dimension is not None and not 1 <= dimension <= available:
            raise InputError(f"dimension is {dimension}. Give a number from 1 to {available}.")
        return self.eigenvectors[:, : dimension or self.suggested_dimension]
