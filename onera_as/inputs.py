"""Distributions of the design variables, and their standard coordinates z, with x = A z + b."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from onera_as.arrays import Array
from onera_as.errors import InputError


class Inputs(Protocol):
    """Every method takes one point, or an array with one point per row."""

    @property
    def centre(self) -> Array: ...

    def from_unit(self, uniform: Array) -> Array:
        """The design for numbers that are uniform on (0, 1)."""

    def to_physical(self, z: Array) -> Array: ...

    def to_normalized(self, x: Array) -> Array: ...

    def normalized_gradients(self, gradients: Array) -> Array:
        """Gradients with respect to z, from those with respect to x."""


@dataclass(frozen=True, eq=False)
class Box:
    """Uniform between `lower` and `upper`; z lies in [-1, 1]."""

    lower: Array
    upper: Array

    @classmethod
    def of(cls, lower: ArrayLike, upper: ArrayLike, variables: int) -> "Box":
        """From one number, or one per variable, on each side."""
        sides = []
        for name, given in (("lower", lower), ("upper", upper)):
            side = np.asarray(given, dtype=float).ravel()
            if len(side) not in (1, variables) or not np.isfinite(side).all():
                raise InputError(
                    f"The {name} bound has {len(side)} values for {variables} variables. "
                    "Give one finite number, or one per variable."
                )
            sides.append(np.broadcast_to(side, variables).copy())
        if (empty := np.flatnonzero(sides[0] >= sides[1])).size:
            raise InputError(
                f"Variable {empty[0] + 1} has the bounds {sides[0][empty[0]]:g} and "
                f"{sides[1][empty[0]]:g}. Give a lower bound that is below the upper one."
            )
        return cls(*sides)

    @property
    def centre(self) -> Array:
        return (self.lower + self.upper) / 2

    @property
    def half_widths(self) -> Array:
        return (self.upper - self.lower) / 2

    def from_unit(self, uniform: Array) -> Array:
        return self.lower + (self.upper - self.lower) * uniform

    def to_physical(self, z: Array) -> Array:
        return self.centre + self.half_widths * z

    def to_normalized(self, x: Array) -> Array:
        return (x - self.centre) / self.half_widths

    def normalized_gradients(self, gradients: Array) -> Array:
        return gradients * self.half_widths
