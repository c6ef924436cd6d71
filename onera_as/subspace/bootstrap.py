"""How sure an estimate is, from resampling its rows."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.subspace.gradient_sets import GradientSets

FEWEST_REPLICATES = 20
MOST_REPLICATES = 100_000
FEWEST_ROWS = 3
_BATCH_ENTRIES = 1 << 20
_ROUND_OFF = 1e-14


@dataclass(frozen=True, eq=False)
class Intervals:
    """Bootstrap limits, each of which holds on its own with about the probability `confidence`.

    Attributes
    ----------
    replicates : int
        The number of resamples.
    confidence : float
        As asked for.
    eigenvalues : ndarray, shape (d, 2)
        The lower and upper limit of each eigenvalue, never below 0.
    subspace_distance : ndarray
        Entry r − 1 is an upper limit on the sine of the largest angle between the first r
        directions and the true ones.
    error, typical_error : float
        An upper limit on ‖H − Ĥ‖, and its mean.
    """

    replicates: int
    confidence: float
    eigenvalues: Array
    subspace_distance: Array
    error: float
    typical_error: float

    def to_json(self) -> dict[str, Any]:
        """The attributes as plain numbers and lists."""
        return {name: np.asarray(value).tolist() for name, value in vars(self).items()}


@dataclass(frozen=True)
class Bootstrap:
    """`watch` hands on the batches of replicates one by one, and may show how far they are."""

    replicates: int
    confidence: float
    seed: int
    watch: Callable[[Sequence[int]], Iterable[int]] = iter

    def __post_init__(self) -> None:
        is_whole = isinstance(self.replicates, int | np.integer)
        if not is_whole or not FEWEST_REPLICATES <= self.replicates <= MOST_REPLICATES:
            raise InputError(
                f"bootstrap is {self.replicates}. Give the number of replicates, "
                f"{FEWEST_REPLICATES} or more up to the limit of {MOST_REPLICATES:,} "
                "(500 is ample), or 0 for none."
            )
        if not 0.5 <= self.confidence < 1:
            raise InputError(f"confidence is {self.confidence}. Give 0.5 or more, and below 1.")
        if not isinstance(self.seed, int | np.integer) or self.seed < 0:
            raise InputError(f"seed is {self.seed}. Give a whole number, 0 or more.")

    def intervals(
        self,
        moment: Callable[[Array, Array, Array], Array],
        sets: GradientSets,
        *,
        eigenvalues: Array,
        variables: int,
        distances: int,
        psd: bool,
    ) -> Intervals:
        """`sets` may be in their span's coordinates; `eigenvalues` are those that are reported."""
        fewest = min(len(rows) for rows in sets if len(rows))
        if fewest < FEWEST_ROWS:
            raise InputError(
                f"The bootstrap needs {FEWEST_ROWS} or more rows in each set, and one has "
                f"{fewest}. Run more designs, or leave the bootstrap out."
            )
        spectra, sines, errors = self._replicates(moment, sets, distances, psd)
        spectra = np.pad(spectra, ((0, 0), (0, len(eigenvalues) - spectra.shape[1])))
        spectra = -np.sort(-spectra)
        # Few rows know their own variance badly, so the limits widen as Student's t does.
        level = (1 + self.confidence) / 2
        widening = float(stdtrit(fewest - 1, level) / ndtri(level))
        deviations = np.quantile(spectra - eigenvalues, [1 - level, level], axis=0)
        # A resample spreads close eigenvalues further apart, as the sample did the true ones.
        lower = eigenvalues + widening * np.minimum(deviations[0], -deviations[1])
        upper = eigenvalues + widening * np.maximum(deviations[1], -deviations[0])
        distance = np.minimum(widening * np.quantile(sines, self.confidence, axis=0), 1.0)
        error = widening * float(np.quantile(errors, self.confidence))
        # Where the samples show no positive eigenvalue, only Weyl's inequality says anything.
        unseen = eigenvalues <= _ROUND_OFF * eigenvalues[0]
        lower[unseen], upper[unseen], distance[unseen[:distances]] = 0.0, error, 1.0
        distance[variables - 1 :] = 0.0
        return Intervals(
            int(self.replicates),
            float(self.confidence),
            np.maximum(np.column_stack([lower, upper]), 0.0),  # H has no negative eigenvalue
            distance,
            error,
            float(errors.mean()),
        )

    def _replicates(
        self,
        moment: Callable[[Array, Array, Array], Array],
        sets: GradientSets,
        distances: int,
        psd: bool,
    ) -> tuple[Array, Array, Array]:
        """Each replicate's eigenvalues, subspace distances and distance from the estimate."""
        generator = np.random.default_rng(self.seed)
        estimate = moment(*sets)
        directions = np.linalg.eigh(estimate)[1][:, ::-1]
        size = max(1, _BATCH_ENTRIES // estimate.size)
        batches = [min(size, self.replicates - done) for done in range(0, self.replicates, size)]
        spectra, sines, errors = [], [], []
        for count in self.watch(batches):
            matrices = np.array([moment(*sets.resampled(generator)) for _ in range(count)])
            values, vectors = np.linalg.eigh(matrices)
            if psd:
                values = np.maximum(values, 0.0)
            spectra.append(values)
            sines.append(_sines(directions.T @ vectors[:, :, ::-1][:, :, :distances], distances))
            errors.append(np.abs(np.linalg.eigvalsh(matrices - estimate)).max(axis=1))
        return np.concatenate(spectra), np.concatenate(sines), np.concatenate(errors)


def _sines(vectors: Array, distances: int) -> Array:
    """From each replicate's leading directions, given in the basis of the estimate's own."""
    sines = np.ones((len(vectors), distances))
    for r in range(1, min(distances, vectors.shape[1] - 1) + 1):
        outside = vectors[:, r:, :r]
        if outside.shape[1] > r:
            outside = outside.swapaxes(1, 2)
        largest = np.linalg.eigvalsh(outside @ outside.swapaxes(1, 2))[:, -1]
        sines[:, r - 1] = np.sqrt(np.clip(largest, 0.0, 1.0))
    return sines
