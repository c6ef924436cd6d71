"""The low fidelity's iteration cap, from how fast the baseline converged."""

import math
from collections.abc import Iterable

import numpy as np

from onera_as.arrays import Array

# A design starts from the baseline, so its gradient is about right once this much of its
# distance from there is gone, in orders of magnitude.
_ORDERS = 1.0
_FEWEST_ITERATIONS = 10
_LARGEST_SHARE = 0.25
# A residual that stalls says nothing of the rate, so only its first orders are timed.
_TIMED_ORDERS = 6.0


def proposed_cap(residuals: Iterable[Array], high: int) -> int:
    """From the log10 residuals of the baseline's flow and adjoints; the slowest of them decides."""
    needs, longest = [], 0
    for residual in residuals:
        falling = np.maximum(residual[np.argmax(residual) :], -99)
        fall = min(falling[0] - falling.min(), _TIMED_ORDERS)
        iterations = np.argmax(falling <= falling[0] - fall + 1e-9)
        needs.append(_ORDERS * iterations / fall if fall > 0 else math.inf)
        longest = max(longest, len(residual))
    cap = min(max(needs), _LARGEST_SHARE * min(longest, high))
    return min(high, max(_FEWEST_ITERATIONS, math.ceil(cap)))
