"""The outcome of an optimisation. Predicted and verified values never share a field."""

from dataclasses import asdict, dataclass
from typing import Any

from numpy.typing import ArrayLike

from onera_as.arrays import Array, checked_points
from onera_as.optimize.reduced.variables import ReducedVariables
from onera_as.optimize.search.prediction import Setting


@dataclass(frozen=True, eq=False)
class Candidate:
    """`predicted` comes from the table's surrogates alone, and `verified` from a real run.

    `status` is that run's verdict; it is None, like `verified`, for a design that was not run.
    `thickness` is that of the most thinned station, as a share of the undeformed one.
    """

    x: Array
    predicted: dict[str, float]
    thickness: float | None
    verified: dict[str, float] | None = None
    status: str | None = None
    seconds: float | None = None

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"x": self.x.tolist()}


@dataclass(frozen=True, eq=False)
class Optimum:
    """`design` is the answer: the best of the `runs` after steps, and else `table_optimum`.

    `ending` is predicted, verified, converged, out_of_runs or stalled. `unmet` lists the
    constraints that the verified design misses. `reach` is how far the table's optimum lies from
    the middle of the data, where the farthest row lies at 1.
    """

    design: Candidate
    baseline: Candidate
    table_optimum: Candidate
    variables: ReducedVariables
    directions: str
    reach: float
    ending: str
    runs: tuple[Candidate, ...]
    unmet: tuple[str, ...]
    warnings: tuple[str, ...]
    _setting: Setting

    def __repr__(self) -> str:
        return f"<Optimum ({self.problem}): predicted {self.predicted}, verified {self.verified}>"

    @property
    def problem(self) -> str:
        return str(self._setting.problem)

    @property
    def objective(self) -> str:
        return self._setting.problem.objective

    @property
    def x(self) -> Array:
        return self.design.x

    @property
    def y(self) -> Array:
        return self.variables.to_y(self.x)

    @property
    def dimension(self) -> int:
        return self.variables.dimension

    @property
    def predicted(self) -> dict[str, float]:
        return self.design.predicted

    @property
    def verified(self) -> dict[str, float] | None:
        return self.design.verified

    @property
    def fits(self) -> dict[str, dict[str, Any]]:
        """For each output, what its surrogate was fitted to, and its cross-validated errors."""
        return {
            name: {
                "rank": fit.rank,
                "high_rows": fit.high_rows,
                "low_rows": fit.low_rows,
                "error": fit.error,
                "spread": fit.spread,
                "relative_gradient_error": fit.gradient_error / fit.scale,
            }
            for name, fit in self._setting.surrogates.items()
        }

    def surrogate(self, x: ArrayLike) -> dict[str, tuple[float, Array]]:
        """The predicted value and gradient of each output at one design."""
        box = self._setting.box
        z = box.to_normalized(checked_points(x, len(self.x), "x", rows=False))
        return {
            name: (float(function.value(z)), function.gradient(z) / box.half_widths)
            for name, function in self._setting.functions.items()
        }

    def to_json(self) -> dict[str, Any]:
        """What `optimize --json` prints."""
        return {
            "problem": self.problem,
            "dimension": self.dimension,
            "directions": self.directions,
            "predicted": self.predicted,
            "verified": self.verified,
            "thickness": self.design.thickness,
            "unmet": list(self.unmet),
            "ending": self.ending,
            "reach": self.reach,
            "fits": self.fits,
            "warnings": list(self.warnings),
            "y": self.y.tolist(),
            "x": self.x.tolist(),
            "variable_names": list(self._setting.variable_names),
            "baseline": self.baseline.to_json(),
            "table_optimum": self.table_optimum.to_json(),
            "runs": [run.to_json() for run in self.runs],
        }
