"""Seeded designs. A design depends on its number alone, so it stays when the campaign grows.

With every method each design is uniform on its own, which is all that unbiasedness needs.
NumPy promises the raw bits of a generator across releases, but not its distributions, and SciPy
does not promise its scrambling; so all chance here comes from raw bits.
"""

from typing import Annotated, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.study_section import Count, PositiveCount, Section

Method: TypeAlias = Literal["random", "latin-hypercube", "sobol"]

MOST_DESIGNS = 1_000_000
_BITS = 52
_SOBOL_BITS = 30


class Sampling(Section):
    """The [sampling] table of a study file."""

    m1: Annotated[PositiveCount, Field(le=MOST_DESIGNS)]
    """The number of designs that run at both fidelities."""
    m2: Annotated[Count, Field(le=MOST_DESIGNS)] = 0
    """The number of further designs that run at low fidelity. With 0, only high fidelity runs."""
    seed: Count = 0
    """The seed of the designs, which stay the same when m1 or m2 grows."""
    method: Method = "random"
    """Independent designs, or space-filling ones. Sobol designs work best in powers of 2."""
    block: Annotated[PositiveCount, Field(le=MOST_DESIGNS)] | None = None
    """How many consecutive designs form one Latin hypercube, which needs this key, or one scrambled
    Sobol sequence. Make m1 a multiple of it, so that the pairs are independent of the further
    designs."""

    @model_validator(mode="after")
    def _block_fits_the_method(self) -> Self:
        if self.method == "latin-hypercube" and self.block is None:
            raise ValueError(
                "a Latin hypercube cannot grow, so designs come in hypercubes of a fixed size. "
                f"Add block = {self.m1}, and keep it when m1 or m2 grows"
            )
        if self.method == "random" and self.block is not None:
            raise ValueError('block needs method = "latin-hypercube" or "sobol". Remove it')
        return self


def unit_samples(sampling: Sampling, variables: int) -> Array:
    """The m1 + m2 designs, one a row, as numbers strictly between 0 and 1."""
    count = sampling.m1 + sampling.m2
    if sampling.method == "random":
        return np.array([unit_sample(sampling, n, variables) for n in range(1, count + 1)])
    size = sampling.block or count
    blocks = []
    for first in range(0, count, size):
        bits = np.random.PCG64([sampling.seed, first, 1])
        if sampling.method == "sobol":
            blocks.append(_scrambled_sobol(bits, min(size, count - first), variables))
        else:
            blocks.append(_latin_hypercube(bits, size, variables)[: count - first])
    return np.vstack(blocks)


def unit_sample(sampling: Sampling, number: int, variables: int) -> Array:
    """The independent random design `number`, counted from 1."""
    return _fractions(_draw(np.random.PCG64([sampling.seed, number]), variables))


def _latin_hypercube(bits: np.random.PCG64, count: int, variables: int) -> Array:
    strata = _draw(bits, count, variables).argsort(axis=0, kind="stable")
    points = (strata + _fractions(_draw(bits, count, variables))) / count
    return np.asarray(np.minimum(points, np.nextafter(1, 0)))


def _scrambled_sobol(bits: np.random.PCG64, count: int, variables: int) -> Array:
    """Matoušek's scrambling: a random triangular matrix on the binary digits, and a shift."""
    from scipy.stats import qmc  # slow to load

    if variables > qmc.Sobol.MAXDIM:
        raise InputError(
            f"Sobol designs exist for up to {qmc.Sobol.MAXDIM} variables, and there are "
            f'{variables}. Set method = "latin-hypercube" under [sampling].'
        )
    sequence = qmc.Sobol(variables, scramble=False, bits=_SOBOL_BITS)
    points = sequence.random_base2((count - 1).bit_length())[:count]
    digits = (points * 2**_SOBOL_BITS).astype(np.uint64)
    scrambled = np.tile(_draw(bits, variables), (count, 1))
    for place in range(_SOBOL_BITS):
        column = (_draw(bits, variables) | np.uint64(1 << (_BITS - 1))) >> np.uint64(place)
        scrambled ^= column * (digits >> np.uint64(_SOBOL_BITS - 1 - place) & np.uint64(1))
    return _fractions(scrambled)


def _draw(bits: np.random.PCG64, *shape: int) -> NDArray[np.uint64]:
    return np.asarray(bits.random_raw(shape) >> np.uint64(64 - _BITS))


def _fractions(integers: NDArray[np.uint64]) -> Array:
    return np.asarray((integers + 0.5) / 2.0**_BITS)
