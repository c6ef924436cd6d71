"""The design variables of a geometry, whatever their kind."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from onera_as.arrays import Array, Indices
from onera_as.geometry.mesh import Mesh

if TYPE_CHECKING:
    from onera_as.geometry.thickness import Thickness


class Shape(ABC):
    """A set of design variables: what they are called, and how they move a surface."""

    @property
    @abstractmethod
    def count(self) -> int:
        """The number of variables."""

    @property
    @abstractmethod
    def dimension(self) -> int:
        """2 for a section, and 3 for a wing."""

    @property
    @abstractmethod
    def description(self) -> str:
        """What the variables are, in one line."""

    @abstractmethod
    def columns(self) -> dict[str, ArrayLike]:
        """Facts about each variable. Those named x, y and z are its position."""

    @abstractmethod
    def dv_options(self) -> dict[str, str]:
        """SU2's DV_KIND and DV_PARAM, with which DV_VALUE is x."""

    @abstractmethod
    def derivatives(self, points: Array) -> Array:
        """How surface points move per unit of each variable at x = 0: (variables, points, axes)."""

    def movement(self, points: Array, x: Array) -> Array:
        """How far the design x moves these surface points: (points, axes)."""
        return np.asarray(np.tensordot(x, self.derivatives(points), 1))

    def surface(self, mesh: Mesh, markers: Sequence[str]) -> "Surface":
        """The points of these markers, and how they move."""
        nodes = mesh.marker_nodes(*markers)
        return Surface(nodes, self.derivatives(mesh.points[nodes]))

    def thickness(
        self, mesh: Mesh, walls: Sequence[str], moving: Sequence[str]
    ) -> "Thickness | None":
        """The thickness of the closed sections that the variables change, if there are any."""
        return None

    def tears(self, mesh: Mesh, markers: Sequence[str]) -> list[str]:
        """A sentence on each place where a design would put a step into these markers."""
        return []

    def telling_directions(self) -> dict[str, Array]:
        """Directions of x in which an adjoint is most likely to be wrong."""
        return {}


@dataclass(frozen=True, eq=False)
class Surface:
    """The mesh points that a shape may move. `derivatives` is (variables, nodes, axes)."""

    nodes: Indices
    derivatives: Array

    def movement(self, x: Array) -> Array:
        """How far the design x moves each node."""
        return np.asarray(np.tensordot(x, self.derivatives, 1))
