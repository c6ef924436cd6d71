"""What a movement of a wing's surface does to each section's twist, camber and thickness."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import trapezoid

from onera_as.arrays import Array
from onera_as.geometry.skin import Skin


@dataclass(frozen=True, eq=False)
class SectionChanges:
    """The changes at those `stations`, shares of the span, that cut a single closed body.

    `twist` is the turn of the chord line in degrees, nose up. `camber_lines` is the change of the
    mid line's height over the chord line, and `thickness_lines` that of the thickness, at the
    places `along` the chord. `camber` and `thickness` are the changes of their means over the
    chord. Lengths are shares of the chord.
    """

    stations: Array
    twist: Array
    camber: Array
    thickness: Array
    along: Array
    camber_lines: Array
    thickness_lines: Array


def section_changes(skin: Skin, movement: Array) -> SectionChanges | None:
    """For a movement of each of the skin's nodes. None if no section is a single closed body."""
    closed = np.array([skin.outline(share).is_one_loop for share in skin.stations])
    if not closed.any():
        return None
    before, after = (
        _Sections(skin.sides.of(points)[:, closed][..., [0, skin.up]])
        for points in (skin.points, skin.points + movement)
    )
    return SectionChanges(
        stations=skin.stations[closed],
        twist=-np.degrees(np.angle(after.chord / before.chord)),
        camber=(after.areas - before.areas).mean(axis=0),
        thickness=np.subtract(*(after.areas - before.areas)),
        along=before.along.mean(axis=(0, 1)),
        camber_lines=(after.heights - before.heights).mean(axis=0),
        thickness_lines=np.subtract(*(after.heights - before.heights)),
    )


class _Sections:
    """Both sides of each section, (2, stations, points), on a unit chord from 0 to 1."""

    def __init__(self, sides: Array) -> None:
        # As complex numbers, one division turns and scales a section.
        points = sides[..., 0] + 1j * sides[..., 1]
        nose, tail = points[..., 0].mean(axis=0), points[..., -1].mean(axis=0)
        self.chord = tail - nose
        unit = (points - nose[:, None]) / self.chord[:, None]
        self.along, self.heights = unit.real, unit.imag
        self.areas = trapezoid(self.heights, self.along)
