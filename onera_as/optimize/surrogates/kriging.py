"""Gradient-enhanced kriging: a trend, corrected to pass through given values and gradients.

The kernel is Matérn's of order 5/2, the roughest whose functions have a curvature. It suits
outputs whose curvature changes from place to place, as drag's does where a shock forms.
"""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy.linalg import cho_factor, cho_solve, orth

from onera_as.arrays import Array
from onera_as.optimize.surrogates.quadratic import Quadratic
from onera_as.optimize.surrogates.ridge import Data

# The share by which the change from one design to its nearest neighbour may be wrong.
_NOISE = 0.02
# In the kernels' lengths. Nearer neighbours are no more exact: a solver's noise does not shrink.
_LEAST_SPACING = 0.1


@dataclass(frozen=True, eq=False)
class Kriging:
    """`trend` plus kernels centred on `points`, which are in the coordinates u = z @ metric.

    `value` and `gradient` take one z, or one per row.
    """

    trend: "Smooth"
    metric: Array
    points: Array
    value_weights: Array
    gradient_weights: Array

    @property
    def quadratic(self) -> Quadratic:
        """The trend under all corrections."""
        return self.trend.quadratic

    def value(self, z: Array) -> Array:
        _, along, (kernel, first, _) = self._terms(z)
        return np.asarray(
            self.trend.value(z) + kernel @ self.value_weights + (first * along).sum(axis=-1)
        )

    def gradient(self, z: Array) -> Array:
        offsets, along, (_, first, second) = self._terms(z)
        radial = first * self.value_weights + second * along
        in_u = first @ self.gradient_weights - (radial[..., None] * offsets).sum(axis=-2)
        return np.asarray(self.trend.gradient(z) + in_u @ self.metric.T)

    def _terms(self, z: Array) -> tuple[Array, Array, tuple[Array, Array, Array]]:
        offsets = (z @ self.metric)[..., None, :] - self.points
        along = np.einsum("...ij,ij->...i", offsets, self.gradient_weights)
        return offsets, along, _matern(np.sqrt(np.einsum("...j,...j", offsets, offsets)))

    def __add__(self, other: Quadratic | float) -> "Kriging":
        return replace(self, trend=self.trend + other)

    def __mul__(self, factor: float) -> "Kriging":
        return Kriging(
            self.trend * factor,
            self.metric,
            self.points,
            factor * self.value_weights,
            factor * self.gradient_weights,
        )

    def through(self, z: Array, value: float, gradient: Array) -> "Kriging":
        """With the same curvature, and this value and gradient at z."""
        tilt = gradient - self.gradient(z)
        return self + Quadratic.linear(value - float(self.value(z) + tilt @ z), tilt)


Smooth: TypeAlias = Quadratic | Kriging


def fit_kriging(trend: Smooth, data: Data, metric: Array) -> Kriging:
    """The kernels decay over a unit length in z @ metric. Values count only if none is NaN.

    Across the span of the designs a gradient's components are independent of each other, so
    the one large system grows with the number of designs, whatever that of the variables.
    """
    points, count = data.z @ metric, len(data)
    slopes = np.linalg.lstsq(metric, (data.gradients - trend.gradient(data.z)).T, rcond=None)[0].T
    span = orth((points - points[0]).T, rcond=1e-9)
    offsets = (points[:, None] - points) @ span
    distances, size = np.linalg.norm(offsets, axis=-1), span.shape[1]
    kernel, first, second = _matern(distances)
    nearest = np.where(np.eye(count), 1.0, distances).min(axis=1).clip(_LEAST_SPACING)
    noisy = first + np.diag((_NOISE * nearest) ** 2)

    system = np.kron(noisy, np.eye(size))
    system -= np.einsum("ij,ija,ijb->iajb", second, offsets, offsets).reshape(system.shape)
    known = (slopes @ span).ravel()
    if valued := bool(np.isfinite(data.values).all()):
        mixed = (first[..., None] * offsets).reshape(count, -1)
        kernel = kernel + np.diag((_NOISE * nearest) ** 2 * nearest)
        system = np.block([[system, mixed.T], [mixed, kernel]])
        known = np.r_[known, data.values - trend.value(data.z)]
    weights = cho_solve(cho_factor(system), known) if known.size else known
    across = np.linalg.solve(noisy, slopes - slopes @ span @ span.T)
    within = weights[: count * size].reshape(count, size) @ span.T
    value_weights = weights[count * size :] if valued else np.zeros(count)
    return Kriging(trend, metric, points, value_weights, within + across)


def _matern(r: Array) -> tuple[Array, Array, Array]:
    """k(r), then p = -k'/r and -p'/r, of which the kernel's derivatives are made."""
    decay = np.exp(-r) / 3
    return (3 + 3 * r + r * r) * decay, (1 + r) * decay, decay
