"""What a study gives."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from onera_as.arrays import Array


@dataclass(frozen=True)
class Comparison:
    """One of our figures. `agrees` is None where it stands beside the published one unjudged."""

    quantity: str
    ours: float
    standard_error: float | None = None
    published: float | None = None
    agrees: bool | None = None

    @classmethod
    def within(
        cls, tolerance: float, quantity: str, ours: float, error: float | None, published: float
    ) -> "Comparison":
        """A figure that agrees if it is near enough to the published one.

        Parameters
        ----------
        tolerance : float
            The largest difference that agrees.
        quantity : str
            What the figure is.
        ours, error, published : float
            Our figure, its standard error if known, and the paper's.

        Returns
        -------
        Comparison
            With its verdict.
        """
        return cls(quantity, ours, error, published, bool(abs(ours - published) <= tolerance))


@dataclass(frozen=True, eq=False)
class Reproduction:
    """Our figures for one of the paper's studies, beside the published ones.

    Attributes
    ----------
    study : str
        Its name.
    trials, seed : int
        As they were run.
    comparisons : tuple of Comparison
        Each has a `quantity`, `ours`, its `standard_error`, the `published` one and `agrees`.
    notes : tuple of str
        How to read them.
    series : dict
        The numbers behind the plots, as JSON can hold them.
    figures : tuple of Path
        The plots that were saved.
    """

    study: str
    trials: int
    seed: int
    comparisons: tuple[Comparison, ...]
    notes: tuple[str, ...]
    series: dict[str, Any]
    figures: tuple[Path, ...] = ()

    @property
    def agrees(self) -> bool:
        """Whether no figure that has a verdict differs from the published one."""
        return all(comparison.agrees is not False for comparison in self.comparisons)

    def to_json(self) -> dict[str, Any]:
        """What `reproduce --json` prints."""
        return asdict(self) | {"agrees": self.agrees, "figures": list(map(str, self.figures))}


def mean_and_error(trials: Array) -> tuple[float, float]:
    return float(trials.mean()), float(trials.std(ddof=1) / np.sqrt(len(trials)))


def ratio_and_error(above: Array, below: Array) -> tuple[float, float]:
    """Of two means over the same trials."""
    ratio = float(above.mean() / below.mean())
    return ratio, mean_and_error(above - ratio * below)[1] / float(below.mean())
