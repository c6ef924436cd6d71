"""A direction or a design as a change of shape: on the planform, on sections, along the span."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar

from onera_as.analysis.result import Analysis
from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.geometry.body import Body
from onera_as.geometry.section_changes import SectionChanges, section_changes
from onera_as.geometry.skin import Skin
from onera_as.report.figures import drawing
from onera_as.report.figures.drawing import BLUE, GREEN, GREY, ORANGE
from onera_as.report.wording import number

# A direction has no size, so its largest movement is drawn as this share of the local chord.
DRAWN_SHARE = 0.03
_LEVELS = np.linspace(-1, 1, 22)
_NEARLY_UPRIGHT = 0.95


@dataclass(frozen=True, eq=False)
class Deformation:
    """A movement of each node of a body. That of a `direction` has no size of its own."""

    body: Body
    movement: Array
    direction: int | None = None

    @classmethod
    def along(cls, body: Body, analysis: Analysis, output: str | None, direction: int) -> Self:
        """A step along one direction, scaled to be seen."""
        step = drawing.eigenvector(drawing.subspace_of(analysis, output), direction)
        if inputs := analysis.inputs:
            step = inputs.to_physical(step) - inputs.centre
        movement, sides = body.first_order_movement(step), body.skin.sides
        x = sides.of(body.skin.points)[0, :, :, 0]
        chords = np.where(x[:, -1:] > x[:, :1], x[:, -1:] - x[:, :1], np.nan)
        largest = np.nan_to_num(np.linalg.norm(sides.of(movement), axis=-1) / chords).max()
        return cls(body, movement * DRAWN_SHARE / (largest or DRAWN_SHARE), direction)

    @cached_property
    def changes(self) -> SectionChanges | None:
        return section_changes(self.body.skin, self.movement)


def draw_planform(axis: Axes, deformation: Deformation) -> None:
    """How far the upper surface (right) and the lower one (left, mirrored) move."""
    skin, toward = deformation.body.skin, deformation.body.main_direction
    if skin.span is None:
        raise InputError("A two-dimensional study has no planform. Use plot_sections.")
    ends = ("against", f"along ({', '.join(number(round(part, 2)) for part in toward)})")
    if toward[skin.up] > _NEARLY_UPRIGHT:
        toward, ends = np.eye(3)[skin.up], ("down", "up")
    moves = skin.sides.of(deformation.movement @ toward)
    largest = np.nan_to_num(np.abs(moves)).max() or 1.0
    halves = [
        Half(skin, side, moves[side] / largest, f"{name} surface")
        for side, name in ((1, "lower"), (0, "upper"))
    ]
    bar = shade_planform(axis, halves, levels=_LEVELS * (1 + 1e-9), cmap="RdBu_r")
    size = "" if deformation.direction else f"{number(largest, 2)} "
    bar.set_ticks([-1, 0, 1], labels=[size + ends[0], "0", size + ends[1]], size="small")


@dataclass(frozen=True, eq=False)
class Half:
    """Values on the upper `side` (0) or the lower one (1) of a skin, at its `sides`."""

    skin: Skin
    side: int
    values: Array
    label: str


def shade_planform(axis: Axes, halves: Sequence[Half], **style: Any) -> Colorbar:
    """Two halves as a whole wing, the first mirrored on the left, leading edge at the top."""
    for sign, half in zip((-1, 1), halves, strict=True):
        points, (root, tip) = half.skin.sides.of(half.skin.points)[half.side], half.skin.extent
        x, y = points[..., 0], sign * (points[..., half.skin.span] - root + 0.02 * (tip - root))
        values = np.ma.masked_invalid(half.values)
        shading = axis.contourf(np.nan_to_num(y), np.nan_to_num(x), values, **style)
        # Bands that meet in a vector file show seams.
        shading.set_edgecolor("face")
        shading.set_linewidth(0.3)
        outline = [np.r_[v[:, 0], v[-1], v[::-1, -1], v[0, ::-1]] for v in (y, x)]
        axis.plot(*outline, color="black", linewidth=0.7)
        place = 0.5 + sign / 4
        axis.text(place, 0, half.label, transform=axis.transAxes, ha="center", va="top", size=8.5)
    axis.use_sticky_edges = False
    axis.margins(0.02)
    axis.set(aspect="equal")
    axis.yaxis.set_inverted(True)
    axis.set_axis_off()
    return axis.figure.colorbar(shading, ax=axis, location="bottom", shrink=0.6, aspect=22, pad=0.1)


def draw_sections(axis: Axes, deformation: Deformation) -> None:
    """Streamwise sections, each at unit chord, before and after."""
    skin, base = deformation.body.skin, 0.0
    changed = f"along direction {deformation.direction}" if deformation.direction else "design"
    for share in deformation.body.section_shares:
        ends = skin.outline(share).ends
        flat, shift = (ends.of(f)[..., [0, skin.up]] for f in (skin.points, deformation.movement))
        chord = np.ptp(flat[..., 0]) or 1.0
        before, shift = (flat - flat.min(axis=(0, 1))) / chord, shift / chord
        heights = np.r_[before[..., 1], (before + shift)[..., 1]]
        before = before + np.array([0, base - heights.min()])
        drawing.segments(axis, before, GREY, 1.0, "undeformed")
        drawing.segments(axis, before + shift, BLUE, 1.5, changed)
        if skin.span is not None:
            axis.text(
                1.03,
                before[..., 1].mean(),
                f"{share:.0%}\nspan".replace("%", " %"),
                size=8.5,
                va="center",
            )
        base += np.ptp(heights) + 0.06
    axis.set(aspect="equal", xlim=(-0.04, 1.04 if skin.span is None else 1.15))
    axis.set_ylim(-0.03, base - 0.03)
    axis.set_axis_off()
    drawing.legend_above(axis)


def draw_spanwise(axis: Axes, deformation: Deformation) -> None:
    """The change of each section's twist, mean camber and mean thickness."""
    if deformation.body.skin.span is None or (changes := deformation.changes) is None:
        raise InputError(
            "Only a wing with closed sections has twist along a span. Use plot_sections."
        )
    span = 100 * changes.stations
    axis.axhline(0, color=GREY, linewidth=0.8)
    axis.plot(span, changes.twist, color=BLUE, label="twist")
    axis.plot(span, 100 * changes.camber, "--", color=ORANGE, label="camber")
    axis.plot(span, 100 * changes.thickness, ":", color=GREEN, linewidth=2, label="thickness")
    axis.set_xlim(0, 100)
    axis.locator_params(nbins=5)
    drawing.label_axes(axis, "% of the span", "° or % of the chord")
    drawing.legend_above(axis)
