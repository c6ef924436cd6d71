"""The figures of the analytic study."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D


def figures(series: dict[str, Any]) -> dict[str, Figure]:
    families = dict.fromkeys(case["family"] for case in series["cases"])
    return {family: _errors(series, family) for family in families}


def _errors(series: dict[str, Any], family: str) -> Figure:
    figure = Figure(figsize=(10, 4.4), layout="constrained")
    cases = [case for case in series["cases"] if case["family"] == family]
    for axis, name in zip(figure.subplots(1, 2, sharey=True), ("sf", "mf"), strict=True):
        lines = []
        for k, case in enumerate(cases):
            label = f"δ = {case['intrinsic_dimension']}"
            lines += axis.loglog(series["m1"], case[name], "o-", color=f"C{k}", label=label)
            axis.loglog(series["m1"], case[f"{name}_bound"], "--", color=f"C{k}", linewidth=1)
        axis.set(title=f"{name.upper()}, {family}", xlabel="high-fidelity samples m₁")
    figure.axes[0].set_ylabel("mean ‖H − Ĥ‖ / ‖H‖")
    bound = Line2D([], [], linestyle="--", color="grey", linewidth=1, label="bound")
    figure.legend(handles=[*lines, bound], loc="outside right center", frameon=False)
    return figure
