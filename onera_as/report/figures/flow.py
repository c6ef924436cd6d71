"""The flow on the walls, before and after: pressure, and the loading along the span."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import TwoSlopeNorm
from matplotlib.ticker import MaxNLocator

from onera_as.errors import InputError
from onera_as.geometry.surface_flow import SurfaceFlow
from onera_as.report.figures import drawing
from onera_as.report.figures.drawing import BLUE, GREY, ORANGE
from onera_as.report.figures.shapes import Half, shade_planform

# By label: the baseline's, and then perhaps that of a design.
Flows: TypeAlias = Mapping[str, SurfaceFlow]
_SIDES = ("upper surface", "lower surface")
# The stagnation line would otherwise take half of the colours.
_SHOWN_QUANTILES = (0.005, 0.9)


def draw_surface_pressure(axis: Axes, flows: Flows, side: int = 0) -> None:
    """One side of two flows beside each other, or both sides of a single flow."""
    _require_a_span(flows, "a planform. Use plot_section_pressure")
    values = {label: flow.skin.sides.of(flow.pressure) for label, flow in flows.items()}
    halves = [Half(flow.skin, side, values[label][side], label) for label, flow in flows.items()]
    if len(flows) == 1:
        ((label, flow),) = flows.items()
        halves = [Half(flow.skin, k, values[label][k], _SIDES[k]) for k in (1, 0)]
    low, high = np.nanquantile(list(values.values()), _SHOWN_QUANTILES)
    levels = MaxNLocator(nbins=24).tick_values(min(low, -0.05), max(high, 0.05))
    norm = TwoSlopeNorm(0, levels[0], -levels[0] if -levels[0] > levels[-1] else levels[-1])
    bar = shade_planform(axis, halves, levels=levels, norm=norm, cmap="RdYlBu_r", extend="both")
    bar.set_ticks(MaxNLocator(nbins=4, steps=[1, 2, 5, 10]))
    bar.ax.tick_params(labelsize="small")
    bar.set_label("pressure coefficient", size="small")


def draw_section_pressure(axis: Axes, flows: Flows, share: float) -> None:
    """The pressure coefficient around the section at this share of the span, suction upward."""
    for (label, flow), colour in zip(flows.items(), _colours(flows), strict=True):
        ends = flow.skin.outline(share).ends
        if not (x := ends.of(flow.skin.points)[..., 0]).size:
            raise InputError(f"No wall passes {share:.0%} of the span. Give another share.")
        line = np.stack([(x - x.min()) / (np.ptp(x) or 1.0), ends.of(flow.pressure)], axis=-1)
        drawing.segments(axis, line, colour, 1.4, label)
    axis.axhline(0, color=GREY, linewidth=0.5, zorder=0)
    axis.yaxis.set_inverted(True)
    axis.locator_params(nbins=5)
    drawing.label_axes(axis, "share of the chord", "pressure coefficient")
    drawing.legend_above(axis)


def draw_span_loading(axis: Axes, flows: Flows) -> None:
    """The lift along the span, beside the elliptic loading with the last flow's lift."""
    _require_a_span(flows, "a span loading")
    for (label, flow), colour in zip(flows.items(), _colours(flows), strict=True):
        axis.plot(100 * flow.loading.stations, flow.loading.values, color=colour, label=label)
    loading, places = flow.loading, np.interp(flow.loading.stations, (0, 1), flow.skin.extent)
    ellipse = np.sqrt(1 - (places / np.abs(flow.skin.extent).max()) ** 2)
    ellipse *= loading.lift / (loading.widths @ ellipse)
    axis.plot(100 * loading.stations, ellipse, "--", color=ORANGE, linewidth=1, label="elliptic")
    axis.axhline(0, color=GREY, linewidth=0.5, zorder=0)
    axis.set_xlim(0, 100)
    drawing.label_axes(axis, "% of the span", "local lift × chord / mean chord")
    drawing.legend_above(axis)


def _colours(flows: Flows) -> list[str]:
    return [GREY, BLUE][-len(flows) :]


def _require_a_span(flows: Flows, what: str) -> None:
    if any(flow.skin.span is None for flow in flows.values()):
        raise InputError(f"A two-dimensional study does not have {what}.")
