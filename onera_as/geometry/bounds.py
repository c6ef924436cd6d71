"""What a box of designs does to a surface at its corners, and a box that suits the geometry."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from onera_as.arrays import Array
from onera_as.geometry.thickness import Thickness

# As shares of the body's depth: how far the corners of a proposed box move the surface, and how
# far those of any box may.
_PROPOSED_REACH = 0.2
_LARGEST_REACH = 0.5
# The share of its thickness that every section keeps in a proposed box.
_PROPOSED_THICKNESS = 0.25
# A flat wall or a round body counts as a section with this ratio of depth to chord.
_DEPTH_PER_CHORD = (0.05, 0.15)


@dataclass(frozen=True, eq=False)
class Corners:
    """A moving surface. `derivatives` is (variables, points, axes), as its shape gives them."""

    points: Array
    derivatives: Array
    thickness: Thickness | None

    @property
    def depth(self) -> float:
        """About the thickness of a section or a wing."""
        thinnest, chord, *_ = np.sort(np.ptp(self.points, axis=0))
        return float(np.clip(thinnest, *chord * np.array(_DEPTH_PER_CHORD)))

    def reach(self, lower: Array, upper: Array) -> float:
        """The farthest that any design in the box can move a point."""
        return float((np.maximum(-lower, upper) @ np.linalg.norm(self.derivatives, axis=2)).max())

    def thinnest(self, lower: Array, upper: Array) -> tuple[float, Array]:
        """The least share of its thickness that a section keeps, and the corner where it does."""
        if (sections := self.thickness) is None:
            return 1.0, lower
        corners = np.where(sections.slopes > 0, lower, upper)
        shares = 1 + (corners * sections.slopes).sum(axis=1) / sections.baseline
        return float(shares.min()), corners[shares.argmin()]

    def objection(self, lower: Array, upper: Array) -> str:
        """Why this is no box to sample; empty if it is one."""
        if (reach := self.reach(lower, upper)) > _LARGEST_REACH * self.depth:
            return (
                f"they move the surface by up to {reach:.3g}, and the body is {self.depth:.3g} deep"
            )
        if self.thinnest(lower, upper)[0] <= 0:
            return "they let the surface cross itself"
        return ""

    def proposal(self, groups: Sequence[str], share: float = 1.0) -> Array:
        """A round half-width for each variable, the same throughout each of its `groups`.

        `share` narrows a proposal that the volume mesh did not bear.
        """
        names, moves = np.array(groups), np.linalg.norm(self.derivatives, axis=2).max(axis=1)
        widths = 1 / np.array([moves[names == name].max() or moves.max() for name in names])
        widths *= _PROPOSED_REACH * self.depth / self.reach(-widths, widths)
        if (loss := 1 - self.thinnest(-widths, widths)[0]) > 1 - _PROPOSED_THICKNESS:
            widths *= (1 - _PROPOSED_THICKNESS) / loss
        return np.array([_rounded_down(share * _rounded_down(width)) for width in widths])

    def severest(self, lower: Array, upper: Array) -> dict[str, Array]:
        """The corners most likely to invert cells, by what they do."""
        steps = np.linalg.norm(self.derivatives, axis=2)
        at_point = self.derivatives[:, (np.maximum(-lower, upper) @ steps).argmax()]
        along = at_point @ np.linalg.svd(at_point, full_matrices=False)[2][0] >= 0
        alternate = np.arange(len(lower)) % 2 == 0
        corners = {
            "thins a section most": self.thinnest(lower, upper)[1],
            "moves the surface farthest": np.where(along, upper, lower),
            "moves the surface farthest back": np.where(along, lower, upper),
            "alternates between the bounds": np.where(alternate, upper, lower),
        }
        distinct = {x.tobytes(): (name, x) for name, x in reversed(corners.items())}
        return dict(reversed(distinct.values()))


def _rounded_down(number: float) -> float:
    """To one digit."""
    exponent = math.floor(math.log10(number))
    return float(f"{math.floor(number / 10**exponent * (1 + 1e-9))}e{exponent}")
