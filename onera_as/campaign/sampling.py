"""Seeded designs. A design depends on its number alone, so it stays when the campaign grows."""

import numpy as np

from onera_as.arrays import Array
from onera_as.study_section import Count, PositiveCount, Section


class Sampling(Section):
    m1: PositiveCount
    m2: Count = 0
    seed: Count = 0


def unit_sample(sampling: Sampling, number: int, variables: int) -> Array:
    """Design `number`, counted from 1, as numbers strictly between 0 and 1."""
    # NumPy promises the raw bits of a generator across releases, but not its distributions.
    bits = np.random.PCG64([sampling.seed, number]).random_raw(variables)
    return np.asarray(((bits >> np.uint64(12)) + 0.5) / 2.0**52)
