"""Reduced variables: the few numbers y that stand in for the design x."""

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import LinearConstraint, NonlinearConstraint

from onera_as.arrays import Array, checked_points
from onera_as.errors import InputError
from onera_as.files import read_versioned_json, write_versioned_json
from onera_as.inputs import Box
from onera_as.models.functions import Function
from onera_as.optimize.reduced import polytope
from onera_as.optimize.reduced.adapters import ReducedFunction, build_component, scipy_arguments
from onera_as.optimize.reduced.lifting import lift
from onera_as.optimize.reduced.region import LinearConstraints, Region, design_at

VARIABLES_VERSION = 1
_ON_THE_BOUNDARY = 1e-6
_DRAWS_PER_SAMPLE = 100


@dataclass(frozen=True, eq=False, init=False)
class ReducedVariables:
    """y = basisᵀ z, where z is the design scaled so that `lower` is -1 and `upper` is 1.

    `basis` has orthonormal columns, as from `ActiveSubspace.basis()`. Each bound is one number,
    or one per variable. The maps take one point, or an array with one point per row.
    """

    basis: Array
    _box: Box
    _limits: LinearConstraints
    _region: Region

    def __init__(
        self,
        basis: ArrayLike,
        lower: ArrayLike,
        upper: ArrayLike,
        _limits: LinearConstraints | None = None,
    ) -> None:
        columns = np.array(basis, dtype=float, order="C")  # the order decides the last bits
        if columns.ndim != 2 or not columns.size or not _is_orthonormal(columns):
            raise InputError(
                f"The basis, of shape {columns.shape}, needs one row per variable and orthonormal "
                "columns. Transpose it, or take the Q of numpy.linalg.qr."
            )
        box, limits = (
            Box.of(lower, upper, len(columns)),
            _limits or LinearConstraints.none(len(columns)),
        )
        vars(self).update(basis=columns, _box=box, _limits=limits, _region=Region.of(box, limits))

    def __repr__(self) -> str:
        return f"<ReducedVariables: {self.dimension} for {len(self.basis)}>"

    @property
    def dimension(self) -> int:
        return int(self.basis.shape[1])

    def to_y(self, x: ArrayLike) -> Array:
        return self._box.to_normalized(checked_points(x, len(self.basis), "x")) @ self.basis

    def to_x(self, y: ArrayLike) -> Array:
        """The allowed design with this y that is nearest to the middle of the box."""
        given = checked_points(y, self.dimension, "y")
        if given.ndim == 2:
            return np.array([self.to_x(row) for row in given]).reshape(-1, len(self.basis))
        lifted = lift(self.basis, self._region, given)
        if lifted.miss > _ON_THE_BOUNDARY:
            raise InputError(
                f"No allowed design has y = {given.round(6).tolist()}. The nearest y that has one "
                f"is {(lifted.z @ self.basis).round(6).tolist()}; keep y within constraints()."
            )
        return design_at(self._box, lifted.z)

    def gradient_to_y(self, gradient: ArrayLike, y: ArrayLike | None = None) -> Array:
        """From a gradient with respect to x. Give the point y where a limit may bind."""
        normalized = self._box.normalized_gradients(
            checked_points(gradient, len(self.basis), "gradient")
        )
        if y is None:
            return normalized @ self.basis
        point = checked_points(y, self.dimension, "y", rows=False)
        return normalized @ lift(self.basis, self._region, point).jacobian

    def constraints(self, *, flat: bool = False) -> LinearConstraint | NonlinearConstraint:
        """Exactly the y that `to_x` takes, or with `flat` the part of them where it is linear.

        The first is a LinearConstraint wherever the polytope's facets are few enough to list.
        """
        return (polytope.flat_part if flat else polytope.whole)(self.basis, self._region)

    def sample(self, count: int, *, seed: int = 0) -> Array:
        """New designs x, one per row, whose y spread as those of uniform designs do."""
        if count < 0 or seed < 0:
            raise InputError(f"count is {count} and seed {seed}. Neither may be negative.")
        random, middle = np.random.default_rng(seed), self._region.centre
        designs: list[Array] = []
        for _ in range(_DRAWS_PER_SAMPLE * count):
            y = (middle + random.uniform(-1, 1, len(middle))) @ self.basis
            if (lifted := lift(self.basis, self._region, y)).miss <= _ON_THE_BOUNDARY:
                designs.append(design_at(self._box, lifted.z))
            if len(designs) == count:
                break
        if len(designs) < count:
            raise InputError("The limits leave too little room to sample. Loosen them.")
        return np.array(designs).reshape(count, len(middle))

    def scipy_problem(
        self,
        function: Function,
        *,
        minimize: str | None = None,
        maximize: str | None = None,
        subject_to: str | Iterable[str] = (),
        scale: float = 1.0,
        flat: bool = False,
    ) -> dict[str, Any]:
        """`fun`, `jac`, `x0` and `constraints`, for `scipy.optimize.minimize(**problem)`.

        `function(x)` returns a value, a pair (value, gradient), or a dict of either by output,
        and is called once per point. `fun` is the objective times `scale`, negated to maximise.
        """
        reduced, polytope_y = self._wrap(function), self.constraints(flat=flat)
        return scipy_arguments(reduced, polytope_y, minimize, maximize, subject_to, scale)

    def openmdao_component(self, function: Function) -> Any:
        """An ExplicitComponent from `y` to the outputs of `function`, `x` and `feasibility`."""
        return build_component(self._wrap(function), polytope.depth(self.basis, self._region))

    def _wrap(self, function: Function) -> ReducedFunction:
        return ReducedFunction(function, self.basis, self._box, self._region)

    def save(self, path: str | PathLike[str]) -> None:
        limits = self._limits
        document = {
            "lower": self._box.lower.tolist(),
            "upper": self._box.upper.tolist(),
            "directions": self.basis.T.tolist(),
            "limits": [
                {"name": name, "at_least": level, "coefficients": row.tolist()}
                for name, level, row in zip(limits.names, limits.levels, limits.rows, strict=True)
            ],
        }
        write_versioned_json(Path(path), document, VARIABLES_VERSION)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "ReducedVariables":
        document = read_versioned_json(Path(path), VARIABLES_VERSION)
        try:
            basis, listed = np.array(document["directions"], dtype=float).T, document["limits"]
            rows = np.array([limit["coefficients"] for limit in listed], dtype=float)
            limits = LinearConstraints(
                np.asarray_chkfinite(rows.reshape(len(listed), len(basis))),
                np.asarray_chkfinite([float(limit["at_least"]) for limit in listed]),
                tuple(str(limit["name"]) for limit in listed),
            )
            return cls(basis, document["lower"], document["upper"], limits)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"{path} does not hold reduced variables ({type(error).__name__}: {error}). "
                "Give the variables.json that `optimize --out` or `save` wrote."
            ) from error


def _is_orthonormal(columns: Array) -> bool:
    return bool(np.allclose(columns.T @ columns, np.eye(columns.shape[1]), rtol=0, atol=1e-8))
