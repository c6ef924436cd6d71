"""The wrench's boundary, after the dimensions in P. Constantine's as-data-sets (Wrench).

A handle joins a ring with a hexagonal hole (left) to a head with a hexagonal jaw (right).
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from onera_as.arrays import Array

# Points are complex numbers here, x + iy.
_HEAD, _HEAD_RADIUS = 3.5 + 0j, 1.4
_RING, _RING_RADIUS = -3.5 + 0j, 1.0
_FILLET = 1.4 + 1.705j
_JAW, _JAW_RADIUS = 3.95 - 0.26j, 1.1
_HOLE_RADIUS = 0.6
_HALF_WIDTH = 0.4
_NECK = (-1.75 + 0j, -3 + 0.85j)

MEASURED_POINT = (_RING.real - _HOLE_RADIUS, 0.0)


@dataclass(frozen=True)
class Piece:
    """A straight line, or an arc about `centre` that turns clockwise or not."""

    start: complex
    end: complex
    centre: complex | None = None
    clockwise: bool = False
    condition: Literal["free", "clamped", "loaded"] = "free"

    @property
    def length(self) -> float:
        if self.centre is None:
            return abs(self.end - self.start)
        return abs(self._turn(self.centre) * (self.start - self.centre))

    def nodes(self, edges: int) -> Array:
        """The start of each of that many equal edges, as rows (x, y)."""
        steps = np.arange(edges) / edges
        if self.centre is None:
            points = self.start + (self.end - self.start) * steps
        else:
            turned = np.exp(1j * self._turn(self.centre) * steps)
            points = self.centre + (self.start - self.centre) * turned
        return np.column_stack([points.real, points.imag])

    def _turn(self, centre: complex) -> float:
        angle = float(np.angle((self.end - centre) / (self.start - centre))) % (2 * np.pi)
        return angle - 2 * np.pi if self.clockwise else angle


def loops() -> tuple[list[Piece], list[Piece]]:
    """The outer boundary and the hole's, each with the material on its left."""
    jaw = [complex(_JAW + _JAW_RADIUS * np.exp(1j * np.radians(30 + 60 * k))) for k in range(6)]
    upper_tip = _crossing(jaw[1], jaw[0], _HEAD, _HEAD_RADIUS)
    lower_tip = _crossing(jaw[3], jaw[4], _HEAD, _HEAD_RADIUS)
    # The upper side, from the head to the ring; the lower side is its mirror image.
    cheek = _HEAD + _HEAD_RADIUS * (_FILLET - _HEAD) / abs(_FILLET - _HEAD)
    shoulder = complex(_FILLET.real, _HALF_WIDTH)
    neck = _NECK[0] + (_NECK[1] - _NECK[0]) * _HALF_WIDTH / _NECK[1].imag
    ring = _crossing(*_NECK, _RING, _RING_RADIUS)
    mirrored = complex.conjugate
    outer = [
        Piece(upper_tip, cheek, _HEAD),
        Piece(cheek, shoulder, _FILLET, clockwise=True),
        Piece(shoulder, neck, condition="loaded"),
        Piece(neck, ring),
        Piece(ring, mirrored(ring), _RING),
        Piece(mirrored(ring), mirrored(neck)),
        Piece(mirrored(neck), mirrored(shoulder)),
        Piece(mirrored(shoulder), mirrored(cheek), mirrored(_FILLET), clockwise=True),
        Piece(mirrored(cheek), lower_tip, _HEAD),
        Piece(lower_tip, jaw[3], condition="clamped"),
        Piece(jaw[3], jaw[2]),
        Piece(jaw[2], jaw[1]),
        Piece(jaw[1], upper_tip, condition="clamped"),
    ]
    corners = [complex(_RING + _HOLE_RADIUS * np.exp(-1j * np.pi * k / 3)) for k in range(7)]
    return outer, [Piece(start, end) for start, end in pairwise(corners)]


def _crossing(start: complex, end: complex, centre: complex, radius: float) -> complex:
    """Where the ray from `start` through `end` first meets the circle."""
    along, offset = end - start, start - centre
    linear = 2 * (along.conjugate() * offset).real
    steps = np.roots([abs(along) ** 2, linear, abs(offset) ** 2 - radius**2]).real
    return start + along * float(steps[steps > 0].min())
