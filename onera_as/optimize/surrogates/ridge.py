"""Fitting a quadratic ridge function to the values and gradients of one fidelity."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from onera_as.arrays import Array, Indices
from onera_as.optimize.surrogates.quadratic import Quadratic

_RANKS = (*range(13), 14, 16, 20, 25, 32, 40, 50, 64)
_FOLDS = 10
_MOST_VALUES = 400
_ROUND_OFF = 1e-10


@dataclass(frozen=True, eq=False)
class Data:
    """One row a design, in z. A missing value is NaN."""

    z: Array
    values: Array
    gradients: Array

    def __len__(self) -> int:
        return len(self.z)

    def __getitem__(self, rows: Indices) -> "Data":
        return Data(self.z[rows], self.values[rows], self.gradients[rows])


def folds(count: int) -> Iterator[tuple[Indices, Indices]]:
    """The rows to fit and the rows to test."""
    rows = np.arange(count)
    for fold in range(min(_FOLDS, count)):
        yield rows[rows % _FOLDS != fold], rows[rows % _FOLDS == fold]


def best_rank(data: Data) -> int:
    """How many curved directions it takes to predict unseen gradients."""
    ranks = [rank for rank in _RANKS if rank < data.z.shape[1]]
    ranks += [data.z.shape[1]] if data.z.shape[1] <= _RANKS[-1] else []
    if len(data) < 3:
        return 0
    squares = np.empty((len(ranks), len(data)))
    for fitted, tested in folds(len(data)):
        basis, known, unseen = _varying_directions(data[fitted]), data[fitted], data[tested]
        for k, rank in enumerate(ranks):
            ridge = _Fit(known, basis[:, :rank]).quadratic()
            squares[k, tested] = ((ridge.gradient(unseen.z) - unseen.gradients) ** 2).sum(axis=1)
    # The lowest rank that is within one standard error of the best, or within round-off.
    excess = squares - squares[squares.sum(axis=1).argmin()]
    noise = excess.std(axis=1, ddof=1) / np.sqrt(len(data))
    round_off = _ROUND_OFF**2 * (data.gradients**2).sum()
    return ranks[int(np.argmax(excess.mean(axis=1) <= noise + round_off))]


def fit_ridge(data: Data, rank: int) -> Quadratic:
    """Linear in every variable, and curved in the `rank` along which the gradient varies most."""
    fit = _Fit(data, _varying_directions(data)[:, :rank])
    known = data[np.flatnonzero(np.isfinite(data.values))]
    if len(known) > 2:
        fit.weigh_in_values(known[np.arange(len(known))[:_MOST_VALUES]])
    ridge = fit.quadratic()
    return ridge + (float(np.mean(known.values - ridge.value(known.z))) if len(known) else 0.0)


def _varying_directions(data: Data) -> Array:
    _, sizes, rows = np.linalg.svd(data.gradients - data.gradients.mean(0), full_matrices=False)
    return np.asarray(rows[sizes > _ROUND_OFF * np.linalg.norm(data.gradients)].T, dtype=float)


class _Fit:
    """Least squares for the slope b and the symmetric curvature A, from the gradients first.

    About the designs' mean and along their principal axes the normal equations are diagonal,
    with n for b and sᵢ + sⱼ for Aᵢⱼ, where s holds the sums of squares along the axes.
    """

    def __init__(self, data: Data, basis: Array) -> None:
        self.count, self.mean = len(data), data.z.mean(axis=0)
        y = (data.z - self.mean) @ basis
        spread, axes = np.linalg.eigh(y.T @ y)
        self.basis, self.slope = basis @ axes, data.gradients.mean(axis=0)
        sums = spread[:, None] + spread
        seen = sums > _ROUND_OFF * self.count
        self.freedom = np.divide(2, sums, out=np.zeros_like(sums), where=seen)
        moments = (y @ axes).T @ (data.gradients @ self.basis)
        self.curvature = (moments + moments.T) / 2 * self.freedom

    def weigh_in_values(self, data: Data) -> None:
        """Add the values' equations, with the weight that predicts a left-out value best."""
        offsets = data.z - self.mean
        y = offsets @ self.basis
        products = (y[:, :, None] * y[:, None, :]).reshape(len(y), -1) / 2
        kernel = offsets @ offsets.T / self.count + products * self.freedom.ravel() @ products.T
        centring = np.eye(len(y)) - 1 / len(y)
        sizes, modes = np.linalg.eigh(centring @ kernel @ centring)
        if sizes[-1] <= _ROUND_OFF:
            return
        sizes, modes = sizes.clip(0), centring @ modes
        misses = modes.T @ (data.values - self.quadratic().value(data.z))

        def left_out_error(noise: float) -> float:
            inverse = 1 / (sizes + noise)
            return float(np.sum((modes @ (inverse * misses) / (modes**2 @ inverse)) ** 2))

        noise = min(sizes[-1] * np.logspace(3, -3, 13), key=left_out_error)
        weights = modes @ (misses / (sizes + noise))
        self.slope = self.slope + weights @ offsets / self.count
        self.curvature += (weights @ products).reshape(self.freedom.shape) * self.freedom

    def quadratic(self) -> Quadratic:
        curvatures, axes = np.linalg.eigh(self.curvature)
        about_zero = Quadratic(0.0, self.slope, self.basis @ axes, curvatures)
        return about_zero.through(self.mean, 0.0, self.slope)
