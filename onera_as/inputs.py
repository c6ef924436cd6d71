"""Distributions of the design variables, and their standard coordinates z, with x = A z + b."""

from dataclasses import dataclass
from typing import ClassVar, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack
from scipy.special import ndtri

from onera_as.arrays import Array
from onera_as.errors import InputError

# In units of the correlation: what a covariance may be off by, and what its factor leaves out.
_COVARIANCE_TOLERANCE = 1e-7
_NEGLIGIBLE_VARIANCE = 1e-12


class Inputs(Protocol):
    """The distribution of the variables x, and their standard coordinates z.

    Every method takes one point, or an array with one point per row.
    """

    @property
    def distribution(self) -> Literal["uniform", "gaussian"]:
        """Its kind: z is uniform on [-1, 1], or standard normal."""

    @property
    def centre(self) -> Array:
        """The x at which z is 0."""

    def from_unit(self, uniform: Array) -> Array:
        """Draw designs from this distribution.

        Parameters
        ----------
        uniform : ndarray
            Numbers that are uniform on (0, 1).

        Returns
        -------
        ndarray
            The designs x.
        """

    def to_physical(self, z: Array) -> Array:
        """Leave the standard coordinates.

        Parameters
        ----------
        z : ndarray
            Points in standard coordinates.

        Returns
        -------
        ndarray
            The designs x.
        """

    def to_normalized(self, x: Array) -> Array:
        """Go to the standard coordinates.

        Parameters
        ----------
        x : ndarray
            Designs in their own units.

        Returns
        -------
        ndarray
            The points z.
        """

    def normalized_gradients(self, gradients: Array) -> Array:
        """Take gradients to the standard coordinates.

        Parameters
        ----------
        gradients : ndarray
            With respect to x.

        Returns
        -------
        ndarray
            With respect to z.
        """


@dataclass(frozen=True, eq=False)
class Box:
    """Uniform between `lower` and `upper`; z lies in [-1, 1]."""

    distribution: ClassVar[Literal["uniform"]] = "uniform"

    lower: Array
    upper: Array

    @classmethod
    def of(cls, lower: ArrayLike, upper: ArrayLike, variables: int) -> "Box":
        """From one number, or one per variable, on each side."""
        sides = [
            _one_or_each(lower, "The lower bound", variables),
            _one_or_each(upper, "The upper bound", variables),
        ]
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


@dataclass(frozen=True, eq=False)
class Gaussian:
    """Normal with the mean `centre` and the covariance Σ; x = centre + Σ^½ z, z standard normal.

    Σ^½ = factor · axesᵀ, both (d, rank), as a smooth random field has a rank far below d. The axes
    are orthonormal, and Σ = factor · factorᵀ.
    """

    distribution: ClassVar[Literal["gaussian"]] = "gaussian"

    centre: Array
    factor: Array
    axes: Array

    @classmethod
    def of(cls, mean: ArrayLike, covariance: ArrayLike, variables: int) -> "Gaussian":
        """`covariance` is a matrix, or the variance of each variable, or of all."""
        matrix = _numbers(covariance, "The covariance")
        if matrix.ndim < 2:
            matrix = np.diag(_one_or_each(matrix, "The covariance", variables))
        if matrix.shape != (variables, variables) or not np.isfinite(matrix).all():
            raise InputError(
                f"The covariance has the shape {matrix.shape} for {variables} variables. Give a "
                "square matrix of finite numbers, or one variance per variable."
            )
        root = _pivoted_cholesky(matrix)
        axes, _, rotation = np.linalg.svd(root, full_matrices=False)
        return cls(_one_or_each(mean, "The mean", variables), root @ rotation.T, axes)

    def from_unit(self, uniform: Array) -> Array:
        return self.to_physical(ndtri(uniform))

    def to_physical(self, z: Array) -> Array:
        return self.centre + z @ self.axes @ self.factor.T

    def to_normalized(self, x: Array) -> Array:
        """Of all z that give x, the shortest."""
        deviations = np.linalg.norm(self.factor, axis=0)
        return np.asarray(((x - self.centre) @ self.axes / deviations) @ self.axes.T)

    def normalized_gradients(self, gradients: Array) -> Array:
        return gradients @ self.factor @ self.axes.T


def _pivoted_cholesky(covariance: Array) -> Array:
    """L of shape (d, rank) with L Lᵀ = Σ, through the correlation so that units do not matter."""
    variances = covariance.diagonal()
    if (fixed := np.flatnonzero(variances <= 0)).size:
        raise InputError(
            f"Variable {fixed[0] + 1} has the variance {variances[fixed[0]]:g}. Give one above 0."
        )
    deviations = np.sqrt(variances)
    correlation = covariance / np.outer(deviations, deviations)
    if (skew := np.abs(correlation - correlation.T)).max() > _COVARIANCE_TOLERANCE:
        row, column = divmod(int(skew.argmax()), len(skew))
        raise InputError(
            f"The covariance is not symmetric: row {row + 1}, column {column + 1} differs from "
            "its mirror image. Give the covariance itself, not a factor of it."
        )
    packed, pivots, rank, _ = lapack.dpstrf(correlation, tol=_NEGLIGIBLE_VARIANCE, lower=True)
    root = np.tril(packed[:, :rank])[np.argsort(pivots)]
    if np.abs(root @ root.T - correlation).max() > _COVARIANCE_TOLERANCE:
        raise InputError(
            "The covariance is not positive semi-definite: its correlation matrix has the "
            f"eigenvalue {np.linalg.eigvalsh(correlation)[0]:.2g}. Check its entries, and give "
            "them in full precision."
        )
    return np.asarray(deviations[:, None] * root)


def _one_or_each(given: ArrayLike, name: str, variables: int) -> Array:
    numbers = _numbers(given, name).ravel()
    if (bad := np.flatnonzero(~np.isfinite(numbers))).size:
        raise InputError(
            f"{name} has {numbers[bad[0]]} as value {bad[0] + 1}. Give finite numbers."
        )
    if len(numbers) not in (1, variables):
        raise InputError(
            f"{name} has {len(numbers)} values for {variables} variables. "
            "Give one finite number, or one per variable."
        )
    return np.broadcast_to(numbers, variables).copy()


def _numbers(given: ArrayLike, name: str) -> Array:
    try:
        return np.asarray(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of numbers: {error}") from error
