"""A direction or a design, drawn as a change of shape: on the planform, and on sections."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from onera_as.analysis.result import Analysis
from onera_as.arrays import Array, checked_points
from onera_as.errors import InputError
from onera_as.report.body import Body, body_of
from onera_as.report.figures import drawing
from onera_as.report.figures.drawing import BLUE, GREY
from onera_as.report.wording import number

# A direction has no size, so its largest movement is drawn as this share of the local chord.
DRAWN_SHARE = 0.03
_LEVELS = np.linspace(-1, 1, 22)


def plot_planform(
    axis: Axes,
    analysis: Analysis,
    output: str | None = None,
    *,
    direction: int = 1,
    design: ArrayLike | None = None,
) -> None:
    """How far one direction moves the upper surface (right) and the lower one (left, mirrored).

    With `design`, a physical x, it draws that design's movement instead, in the mesh's units.
    """
    body = body_of(analysis.source)
    if body.span is None:
        raise InputError("A two-dimensional study has no planform. Use plot_sections.")
    ends, length = _sense(body)
    lifts = length * body.planform.influence @ _move(analysis, output, direction, design)
    largest = np.abs(lifts).max() or 1.0
    root, tip = body.extent
    for side, points, lift in zip((1, -1), body.planform.points, lifts, strict=True):
        x, y = points[..., 0], side * (points[..., body.span] - root + 0.02 * (tip - root))
        shares = np.ma.masked_where(np.isnan(x), lift / largest)
        shading = axis.contourf(
            np.nan_to_num(y), np.nan_to_num(x), shares, levels=_LEVELS, cmap="RdBu_r"
        )
        # Bands that meet in a vector file show seams.
        shading.set_edgecolor("face")
        shading.set_linewidth(0.3)
        outline = [np.r_[v[:, 0], v[-1], v[::-1, -1], v[0, ::-1]] for v in (y, x)]
        axis.plot(*outline, color="black", linewidth=0.7)
    for place, name in ((0.25, "lower surface"), (0.75, "upper surface")):
        axis.text(place, 0, name, transform=axis.transAxes, ha="center", va="top", size="small")
    axis.use_sticky_edges = False
    axis.margins(0.02)
    axis.set(aspect="equal")
    axis.yaxis.set_inverted(True)
    axis.set_axis_off()
    size = "" if design is None else f"{number(largest, 2)} "
    bar = axis.figure.colorbar(shading, ax=axis, location="bottom", shrink=0.55, aspect=22, pad=0.1)
    bar.set_ticks([-1, 0, 1], labels=[size + ends[0], "0", size + ends[1]], size="small")


def plot_sections(
    axis: Axes,
    analysis: Analysis,
    output: str | None = None,
    *,
    direction: int = 1,
    design: ArrayLike | None = None,
) -> None:
    """Streamwise sections, each at unit chord, before and after a step along one direction.

    With `design`, a physical x, it draws that design instead, to scale.
    """
    body = body_of(analysis.source)
    move, plane = _move(analysis, output, direction, design), [0, body.up]
    befores, shifts = [], []
    for section in body.sections.values():
        flat = section.points[..., plane]
        chord = np.ptp(flat[..., 0]) or 1.0
        befores.append((flat - flat.min(axis=(0, 1))) / chord)
        shifts.append((section.influence @ move)[..., None] * np.take(body.ffd.unit_move, plane))
        shifts[-1] /= chord
    if design is None and (largest := max(np.linalg.norm(s, axis=-1).max() for s in shifts)):
        shifts = [shift * DRAWN_SHARE / largest for shift in shifts]
    base = 0.0
    for share, before, shift in zip(body.sections, befores, shifts, strict=True):
        heights = np.r_[before[..., 1], (before + shift)[..., 1]]
        before = before + np.array([0, base - heights.min()])
        first = not base
        _segments(axis, before, GREY, 1.0, "undeformed" if first else None)
        changed = f"along direction {direction}" if design is None else "design"
        _segments(axis, before + shift, BLUE, 1.5, changed if first else None)
        if body.span is not None:
            axis.text(
                1.03, before[..., 1].mean(), f"{share * 100:.0f} %\nspan", va="center", size=9
            )
        base += np.ptp(heights) + 0.06
    axis.set(aspect="equal", xlim=(-0.04, 1.04 if body.span is None else 1.15))
    axis.set_ylim(-0.03, base - 0.03)
    axis.set_axis_off()
    drawing.legend_above(axis)


def _move(
    analysis: Analysis, output: str | None, direction: int, design: ArrayLike | None
) -> Array:
    """The movement of each control point."""
    variables, inputs = len(analysis.source.variable_names), analysis.inputs
    if design is None:
        weights = drawing.eigenvector(drawing.subspace_of(analysis, output), direction)
        return inputs.to_physical(weights) - inputs.centre if inputs else weights
    return checked_points(design, variables, "design", rows=False)


def _sense(body: Body) -> tuple[tuple[str, str], float]:
    """The words for a movement of either sign, and its length per unit of a variable."""
    unit = np.array(body.ffd.unit_move)
    if np.count_nonzero(unit) == 1 and unit[body.up]:
        return ("down", "up"), float(unit[body.up])
    return ("against", f"along ({', '.join(map(number, unit))})"), float(np.linalg.norm(unit))


def _segments(axis: Axes, ends: Array, colour: str, width: float, label: str | None) -> None:
    apart = np.concatenate([ends, np.full((len(ends), 1, 2), np.nan)], axis=1).reshape(-1, 2)
    axis.plot(*apart.T, color=colour, linewidth=width, solid_capstyle="round", label=label)
