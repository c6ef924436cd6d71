"""The design variables of a geometry, whatever their kind."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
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
        """SU2's DV_KIND and DV_PARAM."""

    def dv_values(self, x: Array) -> Array:
        """SU2's DV_VALUE for a design."""
        return x

    def projection_options(self) -> dict[str, str]:
        """DV_KIND and DV_PARAM of the variables by which SU2 is to differentiate."""
        return self.dv_options()

    def projection_chain(self, x: Array) -> Array:
        """The derivatives of those by the shape's own: (variables, SU2's variables)."""
        return np.eye(self.count)

    @property
    @abstractmethod
    def size(self) -> float:
        """A value of one variable that would move the surface by about the body's thickness."""

    @property
    def is_linear(self) -> bool:
        """Whether the surface moves in proportion to x."""
        return True

    @property
    def needs_setup(self) -> bool:
        """Whether SU2_DEF must first write FFD boxes into the mesh."""
        return True

    def control_points(self, x: Array) -> Array | None:
        """Where a design puts the control points of the mesh's boxes, if SU2_GEO can need them."""
        return None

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

    def crossing(self, x: Array) -> str:
        """Where a design pushes the surface through itself, if the shape can tell."""
        return ""

    def telling_directions(self) -> dict[str, Array]:
        """Directions of x in which an adjoint is most likely to be wrong."""
        return {}


@dataclass(frozen=True, eq=False)
class Surface:
    """The mesh points that a shape may move. `derivatives` is (variables, nodes, axes).

    `exact` gives the movement of a design where the derivatives, at x = 0, do not.
    """

    nodes: Indices
    derivatives: Array
    exact: Callable[[Array], Array] | None = None

    def movement(self, x: Array) -> Array:
        """How far the design x moves each node."""
        return self.exact(x) if self.exact else np.asarray(np.tensordot(x, self.derivatives, 1))
