"""The shape of a config's DEFINITION_DV."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.geometry.bounds import Corners
from onera_as.geometry.mesh import Mesh
from onera_as.geometry.shape import Shape, Surface
from onera_as.geometry.surface_motion import Boxes, Bumps
from onera_as.geometry.thickness import Thickness, mesh_thickness
from onera_as.su2.case.definition_dv import (
    Variable,
    listed_variables,
    moving_markers,
    surface_motion,
)
from onera_as.su2.formats.config import Config
from onera_as.su2.formats.mesh import read_mesh
from onera_as.tables.reading import some_of

_ON_THE_SURFACE = 1e-9
_WHY_IDLE = (
    "A box may miss the surface, FFD_CONTINUITY may freeze a plane, or a twist's axis may end "
    "before its plane."
)


@dataclass(frozen=True, eq=False)
class ListedShape(Shape):
    """The variables that `config` lists, on one mesh, which is read when it is first needed."""

    config: Config
    mesh_file: Path

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        return listed_variables(self.config)

    @cached_property
    def mesh(self) -> Mesh:
        return read_mesh(self.mesh_file)

    @property
    def count(self) -> int:
        return len(self.variables)

    @property
    def dimension(self) -> int:
        return self.mesh.dimension

    @property
    def description(self) -> str:
        kinds = Counter(variable.kind for variable in self.variables)
        boxes = ", ".join(dict.fromkeys(variable.box for variable in self.variables))
        listed = ", ".join(f"{count} {kind}" for kind, count in kinds.items())
        return f"{listed} in {boxes}" if boxes else listed

    @cached_property
    def size(self) -> float:
        return self.corners.depth

    @cached_property
    def corners(self) -> Corners:
        surface, sections = self._surface, self.thickness(self.mesh, (), ())
        return Corners(self.mesh.points[surface.nodes], surface.derivatives, sections)

    @property
    def is_linear(self) -> bool:
        return self._motion.is_linear

    @property
    def needs_setup(self) -> bool:
        return self._loaded[1]

    def columns(self) -> dict[str, ArrayLike]:
        """A variable's position is that of the surface point which it moves most."""
        facts: dict[str, ArrayLike] = {
            "kind": [variable.kind for variable in self.variables],
            "parameters": [variable.parameters.strip("( )") for variable in self.variables],
        }
        if not self.mesh_file.exists():
            return facts
        peaks = np.linalg.norm(self._surface.derivatives, axis=2).argmax(axis=1)
        positions = self.mesh.points[self._surface.nodes[peaks]].round(9)
        return facts | dict(zip("xyz", positions.T, strict=False))

    def dv_options(self) -> dict[str, str]:
        return {
            "DV_KIND": ", ".join(variable.kind for variable in self.variables),
            "DV_PARAM": "; ".join(variable.parameters for variable in self.variables),
        }

    def dv_values(self, x: Array) -> Array:
        return np.asarray(x / [variable.length for variable in self.variables])

    def projection_options(self) -> dict[str, str]:
        """Each coordinate of a control point that moves is a variable, and none is frozen.

        On a deformed mesh SU2 would take a twist for the first one, and freeze planes anew.
        """
        if isinstance(motion := self._motion, Bumps):
            return self.dv_options()
        entries = []
        for point, axis in motion.handles:
            tag, indices = motion.place_of(point)
            entries.append(Variable("", 1, (), tag, indices, tuple(np.eye(3)[axis].tolist())))
        return {
            "DV_KIND": ", ".join(["FFD_CONTROL_POINT"] * len(entries)),
            "DV_PARAM": "; ".join(entry.parameters for entry in entries),
        }

    def projection_chain(self, x: Array) -> Array:
        if isinstance(motion := self._motion, Bumps):
            return np.eye(self.count)
        return motion.handle_derivatives(x)

    def control_points(self, x: Array) -> Array | None:
        return None if isinstance(motion := self._motion, Bumps) else motion.control_points(x)

    def tears(self, mesh: Mesh, markers: Sequence[str]) -> list[str]:
        idle = np.flatnonzero(~self._surface.derivatives.any(axis=(1, 2))) + 1
        sentence = (
            f"{len(idle)} of the {self.count} variables move nothing, so their gradients are zero: "
            f"{some_of(map(str, idle))}. {_WHY_IDLE}"
        )
        return [sentence] if len(idle) else []

    def crossing(self, x: Array) -> str:
        """The two sides can pass through each other without inverting a single cell."""
        sections = self.corners.thickness
        if sections is None or (ratios := sections.ratios(x)).min() > 0:
            return ""
        place = sections.labels[ratios.argmin()]
        return f"the surface crosses itself at {place}. Narrow the [bounds]"

    def derivatives(self, points: Array) -> Array:
        """Zero for a point that is no node of the moving markers."""
        return self._at(points, self._surface.derivatives)

    def movement(self, points: Array, x: Array) -> Array:
        return self._at(points, self._motion.displacement(x))

    def surface(self, mesh: Mesh, markers: Sequence[str]) -> Surface:
        return self._surface

    def thickness(
        self, mesh: Mesh, walls: Sequence[str], moving: Sequence[str]
    ) -> Thickness | None:
        """To first order in x, where a variable does more than move points up and down."""
        sections = mesh_thickness(self.mesh, moving_markers(self.config), self._surface.derivatives)
        return sections if sections.labels else None

    @cached_property
    def _loaded(self) -> tuple[Bumps | Boxes, bool]:
        return surface_motion(self.config, self.mesh, self.mesh_file)

    @property
    def _motion(self) -> Bumps | Boxes:
        return self._loaded[0]

    @cached_property
    def _surface(self) -> Surface:
        motion = self._motion
        if not (derivatives := np.array(list(motion.unit_moves()))).any():
            raise InputError(
                f"{self.config.path}: no variable of DEFINITION_DV moves DV_MARKER. {_WHY_IDLE}"
            )
        return Surface(motion.surface, derivatives, motion.displacement)

    def _at(self, points: Array, on_nodes: Array) -> Array:
        nodes = self.mesh.points[self._motion.surface]
        distance, nearest = KDTree(nodes).query(points)
        found = np.atleast_1d(distance) <= _ON_THE_SURFACE * np.ptp(nodes)
        return np.asarray(on_nodes[..., nearest, :] * found[:, None])
