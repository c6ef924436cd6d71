"""Quadratic functions of z that curve along a few directions only."""

from dataclasses import dataclass, replace

import numpy as np

from onera_as.arrays import Array


@dataclass(frozen=True, eq=False)
class Quadratic:
    """constant + slope·z + ½ Σ curvatures[k] (directions[:, k]·z)² + ½ shift ‖z‖².

    `shift` adds to every eigenvalue of the Hessian, as a regularisation does.
    `value` and `gradient` take one point, or one per row.
    """

    constant: float
    slope: Array
    directions: Array
    curvatures: Array
    shift: float = 0.0

    @classmethod
    def linear(cls, constant: float, slope: Array) -> "Quadratic":
        return cls(constant, slope, np.empty((len(slope), 0)), np.empty(0))

    @classmethod
    def distance_from(cls, z: Array) -> "Quadratic":
        """Half the squared distance."""
        return replace(cls.linear(float(z @ z) / 2, -z), shift=1.0)

    def value(self, z: Array) -> Array:
        curved = (z @ self.directions) ** 2 @ self.curvatures + self.shift * (z**2).sum(axis=-1)
        return np.asarray(self.constant + z @ self.slope + curved / 2)

    def gradient(self, z: Array) -> Array:
        curved = (z @ self.directions * self.curvatures) @ self.directions.T
        return self.slope + curved + self.shift * z

    def __add__(self, other: "Quadratic | float") -> "Quadratic":
        if not isinstance(other, Quadratic):
            return replace(self, constant=self.constant + other)
        return Quadratic(
            self.constant + other.constant,
            self.slope + other.slope,
            np.hstack([self.directions, other.directions]),
            np.r_[self.curvatures, other.curvatures],
            self.shift + other.shift,
        )

    def __mul__(self, factor: float) -> "Quadratic":
        return Quadratic(
            factor * self.constant,
            factor * self.slope,
            self.directions,
            factor * self.curvatures,
            factor * self.shift,
        )

    def through(self, z: Array, value: float, gradient: Array) -> "Quadratic":
        """With the same curvature, and this value and gradient at z."""
        tilted = replace(self, slope=self.slope + gradient - self.gradient(z))
        return tilted + (value - float(tilted.value(z)))

    def with_secant(self, step: Array, change: Array) -> "Quadratic":
        """The least change of curvature (Powell's) by which `step` changes the gradient so."""
        length = np.linalg.norm(step)
        along, miss = step / length, (change - self.gradient(step) + self.slope) / length
        across = miss - along * (along @ miss) / 2
        size = float(np.linalg.norm(across))
        if not size:
            return self
        # a bᵀ + b aᵀ is half of (a + b)(a + b)ᵀ less half of (a - b)(a - b)ᵀ.
        directions = np.column_stack([along + across / size, along - across / size])
        return self + Quadratic(0.0, np.zeros_like(step), directions, np.array([size, -size]) / 2)
