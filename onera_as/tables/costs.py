"""What a high-fidelity run costs, in low-fidelity ones."""

from collections.abc import Hashable, Mapping
from statistics import fmean
from typing import TypeVar

Design = TypeVar("Design", bound=Hashable)


def cost_ratio(high: Mapping[Design, float], low: Mapping[Design, float]) -> float | None:
    """From the seconds of each fidelity's runs; None if either has no time."""
    # The two runs of a pair follow each other, so they meet the same load; others may not.
    if paired := high.keys() & low.keys():
        high, low = ({design: seconds[design] for design in paired} for seconds in (high, low))
    if not high or not low:
        return None
    mean_high, mean_low = fmean(high.values()), fmean(low.values())
    return mean_high / mean_low if mean_high > 0 and mean_low > 0 else None
