"""The surrogate of one output, from both fidelities where that predicts better."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from onera_as.arrays import Array, Indices
from onera_as.errors import InputError
from onera_as.inputs import Box
from onera_as.optimize.surrogates.kriging import Smooth
from onera_as.optimize.surrogates.quadratic import Quadratic
from onera_as.optimize.surrogates.ridge import Data, best_rank, fit_ridge, folds
from onera_as.tables.pairing import Rows, Samples

# Cross-validation on fewer rows chooses a rank by chance.
ROWS_FOR_CURVATURE = 10
# A cross-validated error above this share of the values' spread makes a poor surrogate.
_POOR_FIT = 0.3


@dataclass(frozen=True, eq=False)
class Surrogate:
    """A function of z fitted to one output, with its errors on high-fidelity rows left out.

    `error` and `gradient_error` are root mean squares. They compare with `spread`, the standard
    deviation of the values, and with `scale`, the root mean square of the gradient.
    """

    function: Smooth
    rank: int
    designs: Array
    high_rows: int
    low_rows: int
    error: float | None
    gradient_error: float
    spread: float
    scale: float

    @property
    def is_poor(self) -> bool:
        return (self.error or 0.0) > _POOR_FIT * self.spread + 1e-6 * self.scale

    @property
    def regularisation(self) -> float:
        """The curvature that, in every direction, would explain the gradient error."""
        reach = float(np.sqrt(self.designs.var(axis=0).sum()))
        return self.gradient_error / reach if reach else 0.0


def fit_surrogate(samples: Samples, box: Box) -> Surrogate:
    high, output = _data([samples.high], box), samples.high.output
    if len(high) < 2:
        raise InputError(
            f"{output} has {len(high)} usable high-fidelity rows ({samples.dropped} were dropped), "
            "and a surrogate needs at least 2. Run more designs."
        )
    rank = best_rank(high)
    candidates = [_tested(high, lambda rows: fit_ridge(high[rows], rank), rank, None)]
    low = _data([samples.low_paired, samples.low_extra], box)
    if len(low) > len(samples.low_paired):
        twin_of = {x.tobytes(): row for row, x in enumerate(samples.high_paired.x)}
        twins = np.array([twin_of.get(x.tobytes(), -1) for x in samples.high.x])
        both = _TwoFidelities(high, low, twins)
        candidates.append(_tested(high, both.fit, both.rank, low))
    return min(candidates, key=lambda surrogate: surrogate.gradient_error)


def fit_to_low(baseline: Data, low: Data) -> Surrogate:
    """From one high-fidelity run, with the curvature of low-fidelity ones if they are enough."""
    z, gradient = baseline.z[0], baseline.gradients[0]
    function, rank, error = Quadratic.linear(0.0, gradient), 0, 0.0
    if len(low) >= ROWS_FOR_CURVATURE:
        rank = best_rank(low)
        shape = replace(low, values=np.full(len(low), np.nan))
        function = fit_ridge(shape, rank)
        error = _tested(shape, lambda rows: fit_ridge(shape[rows], rank), rank, None).gradient_error
    sizes = np.linalg.norm(gradient), np.linalg.norm(low.gradients) / np.sqrt(len(low) or 1)
    return Surrogate(
        function.through(z, float(baseline.values[0]), gradient),
        rank,
        np.vstack([z, low.z]),
        1,
        len(low),
        None,
        error,
        float(low.values.std()) if len(low) else 0.0,
        float(sizes[0] if sizes[0] > 1e-3 * sizes[1] else sizes[1]) or 1.0,
    )


def _data(parts: list[Rows], box: Box) -> Data:
    return Data(
        box.to_normalized(np.vstack([rows.x for rows in parts])),
        np.concatenate([rows.values for rows in parts]),
        box.normalized_gradients(np.vstack([rows.gradients for rows in parts])),
    )


def _tested(
    high: Data, fit: Callable[[Indices], Quadratic], rank: int, low: Data | None
) -> Surrogate:
    """`fit` takes the numbers of the high-fidelity rows that it may see."""
    misses, squares = np.empty(len(high)), np.empty(len(high))
    for fitted, tested in folds(len(high)):
        function, unseen = fit(fitted), high[tested]
        misses[tested] = function.value(unseen.z) - unseen.values
        squares[tested] = ((function.gradient(unseen.z) - unseen.gradients) ** 2).sum(axis=1)
    known = np.isfinite(high.values)
    return Surrogate(
        fit(np.arange(len(high))),
        rank,
        high.z if low is None else np.unique(np.vstack([high.z, low.z]), axis=0),
        len(high),
        0 if low is None else len(low),
        float(np.sqrt(np.mean(misses[known] ** 2))) if known.sum() > 1 else None,
        float(np.sqrt(squares.mean())),
        float(high.values[known].std()) if known.any() else 0.0,
        float(np.linalg.norm(high.gradients) / np.sqrt(len(high))) or 1.0,
    )


class _TwoFidelities:
    """high = ρ·low + δ, with a ridge for low and another for δ.

    δ's gradient is taken from a design's low-fidelity twin where there is one (`twins` holds its
    row, or -1), so that what the first ridge misses cancels. Low fidelity gives no values: those
    of a run that was cut short lag behind its gradients, and would tilt the fit.
    """

    def __init__(self, high: Data, low: Data, twins: Indices) -> None:
        self._high, self._twins = high, twins
        self._low = Data(low.z, np.full(len(low), np.nan), low.gradients)
        self.rank = best_rank(low)
        self._gap_rank = best_rank(self._split(np.arange(len(high)))[1])

    def fit(self, rows: Indices) -> Quadratic:
        cheap, gap = self._split(rows)
        return cheap + fit_ridge(gap, self._gap_rank)

    def _split(self, rows: Indices) -> tuple[Quadratic, Data]:
        # The twins of unseen rows would give those rows away.
        hidden = np.delete(self._twins, rows)
        seen = np.setdiff1d(np.arange(len(self._low)), hidden)
        cheap, high, twins = (
            fit_ridge(self._low[seen], self.rank),
            self._high[rows],
            self._twins[rows],
        )
        values, paired = cheap.value(high.z), twins[:, None] >= 0
        gradients = np.where(paired, self._low.gradients[twins], cheap.gradient(high.z))
        varying = gradients - gradients.mean(axis=0)
        rho = 1.0
        if np.linalg.norm(varying) > 1e-8 * np.linalg.norm(gradients):
            rho = float(np.sum(varying * high.gradients) / np.sum(varying**2))
        return cheap * rho, Data(
            high.z, high.values - rho * values, high.gradients - rho * gradients
        )
