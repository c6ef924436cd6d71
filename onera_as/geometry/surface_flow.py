"""The flow on a body's walls, and the loads that it puts on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from onera_as.arrays import Array
from onera_as.geometry.skin import Skin

_LOADING_STATIONS = 120


@dataclass(frozen=True, eq=False)
class SurfaceFlow:
    """One solved flow on a `skin` whose faces' normals point into the fluid.

    `pressure` is the pressure coefficient at each node, and `friction` the skin friction
    coefficient's vector, which is 0 without viscosity. `drag`, `lift` and `moment` are the
    solver's own coefficients; the moment is about the y axis, or in 2D about z. `pressure_drag`
    is the part of the drag that the pressure on these walls makes. Angles are in degrees.
    `solver` has the version that solved it, where that is known.
    """

    skin: Skin
    pressure: Array
    friction: Array
    angle_of_attack: float
    sideslip: float
    reference_area: float
    drag: float
    lift: float
    moment: float
    pressure_drag: float
    solver: str = ""

    @cached_property
    def friction_drag(self) -> float:
        """The skin friction's integral. SU2's viscous drag has a little normal stress too."""
        along, _ = wind_axes(self.angle_of_attack, self.sideslip, self.skin.points.shape[1])
        areas = np.linalg.norm(normals(self.skin.points[self.skin.faces]), axis=1)
        force = areas @ self.friction[self.skin.faces].mean(axis=1)
        return float(force @ along / self.reference_area)

    @cached_property
    def loading(self) -> "SpanLoading":
        """The lift along the span of a three-dimensional body."""
        # The loading falls to 0 like a square root at a tip, so the stations crowd at both ends.
        edges = (1 - np.cos(np.linspace(0, np.pi, 2 * _LOADING_STATIONS + 1))) / 2
        stations, (root, tip) = edges[1::2], self.skin.extent
        lifts = np.array([self._lift_per_span(share) for share in stations])
        return SpanLoading(
            stations, np.diff(edges[::2]), lifts * (tip - root) / self.reference_area
        )

    def _lift_per_span(self, share: float) -> float:
        skin, outline = self.skin, self.skin.outline(share)
        outward = normals(skin.points[skin.faces[outline.faces]])
        lengths = np.linalg.norm(np.diff(outline.ends.of(skin.points), axis=1)[:, 0], axis=1)
        # A face that leans along the span has more area than its segment's length per unit span.
        across = np.linalg.norm(np.delete(outward, skin.span or 0, axis=1), axis=1)
        pressure, friction = (
            outline.ends.of(field).mean(axis=1) for field in (self.pressure, self.friction)
        )
        forces = friction * np.linalg.norm(outward, axis=1)[:, None] - pressure[:, None] * outward
        _, upward = wind_axes(self.angle_of_attack, self.sideslip, 3)
        return float(np.divide(lengths, across, where=across > 0, out=0 * across) @ forces @ upward)


@dataclass(frozen=True, eq=False)
class SpanLoading:
    """Local chord times local lift coefficient, over the reference area per unit span.

    `stations` are shares of the span, and each stands for a strip of one of the `widths`.
    """

    stations: Array
    widths: Array
    values: Array

    @property
    def lift(self) -> float:
        """The area under the loading, which is the lift coefficient."""
        return float(self.widths @ self.values)


def wind_axes(angle_of_attack: float, sideslip: float, dimension: int) -> tuple[Array, Array]:
    """The unit vectors of drag and of lift, as SU2 has them."""
    alpha, beta = np.radians([angle_of_attack, sideslip])
    if dimension == 2:
        return np.array([np.cos(alpha), np.sin(alpha)]), np.array([-np.sin(alpha), np.cos(alpha)])
    along = [np.cos(alpha) * np.cos(beta), np.sin(beta), np.sin(alpha) * np.cos(beta)]
    return np.array(along), np.array([-np.sin(alpha), 0, np.cos(alpha)])


def normals(corners: Array) -> Array:
    """The normals of (faces, corners, coordinates), each as long as its face is large."""
    if corners.shape[2] == 2:
        return np.asarray((corners[:, 1] - corners[:, 0])[:, ::-1] * [1, -1])
    spokes = corners - corners.mean(axis=1, keepdims=True)
    return np.asarray(np.cross(spokes, np.roll(spokes, -1, axis=1)).sum(axis=1) / 2)
