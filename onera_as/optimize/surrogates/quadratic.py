"""Quadratic functions of z that curve along a few directions only."""

from dataclasses import dataclass, replace

import numpy as np

from onera_as.arrays import Array

# Of the curvature along a step, the share that one update keeps at least.
_LEAST_KEPT = 0.2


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

    @property
    def quadratic(self) -> "Quadratic":
        return self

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

    def hessian_times(self, steps: Array) -> Array:
        return self.gradient(steps) - self.slope

    def with_secant(self, step: Array, change: Array) -> "Quadratic":
        """The BFGS update of a positive Hessian, by which `step` changes the gradient so.

        Powell's damping keeps it positive where the change shows little or no curvature.
        """
        expected = self.hessian_times(step)
        before, after = float(step @ expected), float(step @ change)
        if after < _LEAST_KEPT * before:
            share = (1 - _LEAST_KEPT) * before / (before - after)
            change, after = share * change + (1 - share) * expected, _LEAST_KEPT * before
        directions = np.column_stack([change / np.sqrt(after), expected / np.sqrt(before)])
        return self + Quadratic(0.0, np.zeros_like(step), directions, np.array([1.0, -1.0]))
