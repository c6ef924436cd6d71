"""A reduced function as an OpenMDAO component. Only `openmdao_component()` imports this."""

from typing import Any

from onera_as.arrays import Array
from onera_as.errors import InputError, RunError
from onera_as.optimize.reduced.function import Point, ReducedFunction

_OWN_NAMES = {"x", "y", "feasibility"}


def build_component(function: ReducedFunction, depth: Any) -> Any:
    """`depth` is the SciPy constraint that is at least 0 for the y inside the polytope."""
    try:
        import openmdao.api as om
    except ImportError as error:
        raise InputError(
            "OpenMDAO is not installed. Add it with `pip install 'onera-as[openmdao]'`."
        ) from error

    first = function(function.start)
    if taken := _OWN_NAMES & set(first.values):
        raise InputError(f"The component uses the name '{min(taken)}' itself. Rename that output.")

    def at(inputs: Any) -> Point:
        try:
            return function(inputs["y"])
        except RunError as error:
            # Drivers that can step back from a failed point know it by this error.
            raise om.AnalysisError(str(error)) from error

    def feasibility(y: Array) -> tuple[float, Array]:
        # The depth has its peak of 1, and a kink, at the middle, where drivers start.
        below_peak = 1 - depth.fun(y)[0]
        return 1 - below_peak**2, 2 * below_peak * depth.jac(y)

    class ReducedComponent(om.ExplicitComponent):  # type: ignore[misc]
        def setup(self) -> None:
            self.add_input("y", function.start.copy())
            self.add_output("x", first.x.copy())
            self.add_output("feasibility", desc="at least 0 where an allowed design has this y")
            self.declare_partials(["x", "feasibility"], "y")
            for name, value in first.values.items():
                self.add_output(name, value)
                self.declare_partials(
                    name, "y", method="exact" if name in first.gradients else "fd"
                )

        def compute(self, inputs: Any, outputs: Any) -> None:
            point = at(inputs)
            outputs["x"], outputs["feasibility"] = point.x, feasibility(inputs["y"])[0]
            for name, value in point.values.items():
                outputs[name] = value

        def compute_partials(self, inputs: Any, partials: Any) -> None:
            point = at(inputs)
            partials["x", "y"] = point.jacobian
            partials["feasibility", "y"] = feasibility(inputs["y"])[1]
            for name, gradient in point.gradients.items():
                partials[name, "y"] = gradient

    return ReducedComponent()
