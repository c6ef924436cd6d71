"""The wing or section of an SU2 study, sampled where the figures show it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from onera_as.analysis.sources import Source
from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.report.skin import Skin, cosine_spaced
from onera_as.report.wording import percent
from onera_as.su2.case.domain import load_mesh
from onera_as.su2.case.settings import Su2Case
from onera_as.su2.case.shape_settings import FfdSettings

_STATIONS = 41
_CHORD_POINTS = 41
# As shares of the span that the lattice moves.
_SECTION_PLACES = (0.35, 0.65, 0.92)
_INSET = 1e-4
_FACES_TO_FIND_THE_SPAN = 2000
# A large mesh takes long to read, and a page draws it many times.
_BODIES: "WeakKeyDictionary[Source, Body]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Patch:
    """Points, and how far each moves along the lattice's direction per unit of each variable."""

    points: Array
    influence: Array

    @classmethod
    def of(cls, ffd: FfdSettings, points: Array, movable: NDArray[np.bool_]) -> "Patch":
        movable = movable & np.isfinite(points).all(axis=-1)
        influence = np.zeros((*movable.shape, len(ffd.lattice.free_points)))
        if movable.any():
            influence[movable] = ffd.lattice.influence(points[movable])
        return cls(points, influence)


@dataclass(frozen=True, eq=False)
class Body:
    """The flow runs along x, as in SU2. `span` is the longer of the other axes; None in 2D."""

    skin: Skin
    ffd: FfdSettings
    span: int | None
    moved_span: tuple[float, float]

    @property
    def up(self) -> int:
        return 1 if self.span is None else 3 - self.span

    @cached_property
    def extent(self) -> tuple[float, float]:
        """Along the span."""
        places = self.skin.faces[:, :, self.span or 0]
        return float(places.min()), float(places.max())

    @cached_property
    def sections(self) -> dict[float, Patch]:
        """Segments, (segments, 2, coordinates), by their share of the span."""
        cuts = {0.0: self.skin}
        if self.span is not None:
            stations = np.interp(_SECTION_PLACES, (0, 1), self.moved_span)
            shares = np.interp(stations, self.extent, (0, 1))
            cuts = {s: self.skin.cut(self.span, y) for s, y in zip(shares, stations, strict=True)}
        return {
            share: Patch.of(self.ffd, cut.faces, np.column_stack([cut.movable] * 2))
            for share, cut in cuts.items()
            if len(cut.faces)
        }

    @cached_property
    def planform(self) -> Patch:
        """The upper and the lower side, (2, stations, chord points, 3); NaN where there is none."""
        points = np.full((2, _STATIONS, _CHORD_POINTS, 3), np.nan)
        movable = np.zeros(points.shape[:-1], bool)
        stations = np.interp(np.linspace(_INSET, 1 - _INSET, _STATIONS), (0, 1), self.extent)
        for j, station in enumerate(stations):
            if len((cut := self.skin.cut(self.span or 0, station)).faces):
                along = cosine_spaced(_CHORD_POINTS)
                points[:, j], movable[:, j] = cut.seen_from_both_sides(self.up, along)
        return Patch.of(self.ffd, points, movable)

    def place_of(self, point: Array) -> str:
        """Where a control point stands, as in 'above the trailing edge at 46 % span'."""
        cut, spanwise = self.skin, ""
        if self.span is not None:
            share = float(np.interp(point[self.span], self.extent, (0, 1)))
            station = np.interp(np.clip(share, _INSET, 1 - _INSET), (0, 1), self.extent)
            cut, spanwise = cut.cut(self.span, station), f" at {percent(share, 0)} span"
        if not len(cut.faces):
            return f"beside the body{spanwise}"
        x, heights = cut.faces[..., 0], cut.faces[..., self.up]
        along = float(np.interp(point[0], (x.min(), x.max()), (0, 1)))
        height = np.interp(point[self.up], (heights.min(), heights.max()), (0, 1))
        side = "above" if height > 0.75 else "below" if height < 0.25 else "near"
        edges = {0.0: "the leading edge", 1.0: "the trailing edge"}
        return f"{side} {edges.get(round(along, 1), f'{percent(along, 0)} chord')}{spanwise}"


def body_of(source: Source) -> Body:
    if not isinstance(case := source.study, Su2Case):
        raise InputError("Only an SU2 campaign has a shape to draw. Use plot_weights for a table.")
    if source not in _BODIES:
        _BODIES[source] = _body(_skin(case, source.folder or Path()), case.ffd)
    return _BODIES[source]


def drawable_body(source: Source) -> tuple[Body | None, str]:
    """The study's shape, or else why a study that has one is shown without it."""
    if not isinstance(source.study, Su2Case):
        return None, ""
    try:
        return body_of(source), ""
    except InputError as error:
        return None, f"The shapes are not drawn. {error}"


def _skin(case: Su2Case, folder: Path) -> Skin:
    if (case.mesh.builtin or "").startswith("m6-"):
        return Skin.of_m6()
    return Skin.of_mesh(load_mesh(case, folder), case.mesh.walls, case.moving_markers)


def _body(skin: Skin, ffd: FfdSettings) -> Body:
    faces = skin.faces[skin.movable]
    faces = faces[:: 1 + len(faces) // _FACES_TO_FIND_THE_SPAN]
    if faces.size and faces.shape[2] == ffd.dimension:
        # A face can reach into the box with all its corners outside, so its middle counts too.
        points = np.concatenate([faces.reshape(-1, ffd.dimension), faces.mean(axis=1)])
        influence = ffd.lattice.influence(points)
        inside = points[np.isfinite(ffd.lattice.to_parameters(points)).all(axis=1)]
        if influence.any() and ffd.dimension == 2:
            return Body(skin, ffd, None, (0.0, 0.0))
        if influence.any():
            span = 1 + int(np.ptp(faces[:, :, 1:], axis=(0, 1)).argmax())
            return Body(skin, ffd, span, (inside[:, span].min(), inside[:, span].max()))
    raise InputError("The lattice moves no wall of the mesh. Check [mesh] and [ffd] in the study.")
