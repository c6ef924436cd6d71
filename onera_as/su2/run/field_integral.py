"""A force's derivative with respect to every mesh point, from a flow and its continuous adjoint.

With the flow U and the adjoint ψ held fixed, dJ/dX = ∂(J − ψᵀR)/∂X, where R is the balance of
fluxes on the median dual. This is the field-integral form of the gradient. Unlike the surface
form, it needs no derivative of ψ at the wall.

R takes the central flux, which every scheme of SU2 has, and leaves out the scheme's dissipation.
The eddy viscosity is frozen, as it is in the adjoint. All is in the solver's own units.
"""

from dataclasses import dataclass

import numpy as np

from onera_as.arrays import Array
from onera_as.geometry.median_dual import MedianDual, sum_by


@dataclass(frozen=True, eq=False)
class Flow:
    """The state at each mesh point. `diffusivity` is the conductivity over the specific heat."""

    density: Array
    velocity: Array
    pressure: Array
    total_enthalpy: Array
    viscosity: Array
    diffusivity: Array
    free_stream_pressure: float


@dataclass(frozen=True, eq=False)
class Adjoint:
    """The multipliers of the balances of mass, momentum and energy at each mesh point."""

    mass: Array
    momentum: Array
    energy: Array


@dataclass(frozen=True, eq=False)
class Load:
    """J = direction · force + axis · (moment about the origin), on the monitored markers."""

    markers: tuple[str, ...]
    direction: Array
    axis: Array
    origin: Array


def mesh_sensitivity(
    dual: MedianDual, flow: Flow, adjoint: Adjoint, load: Load, walls: tuple[str, ...]
) -> Array:
    """dJ/dX, as (points, axes). `walls` are the markers that no flow crosses."""
    start, end = dual.starts, dual.ends
    jump = Adjoint(*(part[start] - part[end] for part in vars(adjoint).values()))
    state = flow.density, flow.velocity, flow.pressure, flow.total_enthalpy
    by_normal = -_convected(jump, *(_on_edges(dual, part) for part in state))

    openings = dual.boundary([name for name in dual.mesh.markers if name not in walls])
    sensitivity = -openings.pull_back(_convected(adjoint, *state))
    sensitivity -= dual.boundary(walls).pull_back(adjoint.momentum * flow.pressure[:, None])

    monitored = dual.boundary(load.markers)
    outward = monitored.normals()
    overpressure = (flow.pressure - flow.free_stream_pressure)[:, None]
    forces = overpressure * outward
    lever = np.cross(load.axis, dual.points - load.origin)
    sensitivity += monitored.pull_back(overpressure * (load.direction + lever))

    if flow.viscosity.any():
        # At a no-slip wall ψ is the load's direction, so this term also holds J's friction.
        viscous_by_normal, by_point, gradient = _viscous(dual, flow, jump)
        by_normal += viscous_by_normal
        sensitivity += by_point
        forces -= _times(_stress(flow.viscosity, gradient), outward)

    sensitivity += np.cross(forces, load.axis) + dual.inner.pull_back(by_normal)
    return sensitivity[:, : dual.mesh.dimension]


def _convected(
    weight: Adjoint, density: Array, velocity: Array, pressure: Array, total_enthalpy: Array
) -> Array:
    """The vector whose product with a face's normal is ψ · (Euler flux through the face)."""
    carried = weight.mass + _dot(weight.momentum, velocity) + weight.energy * total_enthalpy
    return np.asarray((density * carried)[:, None] * velocity + pressure[:, None] * weight.momentum)


def _viscous(dual: MedianDual, flow: Flow, jump: Adjoint) -> tuple[Array, Array, Array]:
    """The derivatives of Σ Δψ · (viscous flux): by each inner normal, and by each point otherwise.

    The third result is the velocity's gradient at the points.
    """
    start, end, count = dual.starts, dual.ends, len(dual.points)
    normal, edge = dual.inner.normals(), dual.points[end] - dual.points[start]
    along = edge / _dot(edge, edge)[:, None]
    enthalpy = flow.total_enthalpy - _dot(flow.velocity, flow.velocity) / 2
    diffused = np.column_stack([flow.velocity, enthalpy])
    rise = diffused[end] - diffused[start]

    # Green-Gauss gradients at the points. On an edge, the difference replaces their part along it.
    share = 1 / (2 * dual.mesh.dimension)
    volume = _at_points(dual, share * _dot(edge, normal))
    volume[volume == 0] = 1  # a point that is in no cell
    at_points = _at_points(dual, _outer(rise, normal) / 2) / volume[:, None, None]
    mean = _on_edges(dual, at_points)
    excess = _times(mean, edge) - rise
    gradient = mean - _outer(excess, along)

    viscosity = _on_edges(dual, flow.viscosity)
    work = jump.momentum + jump.energy[:, None] * _on_edges(dual, flow.velocity)
    heat = (jump.energy * _on_edges(dual, flow.diffusivity))[:, None]
    by_normal = _times(_stress(viscosity, gradient[:, :3]), work) + heat * gradient[:, 3]

    # The same steps backward, by the chain rule.
    by_gradient = np.hstack([_stress(viscosity, _outer(work, normal)), (heat * normal)[:, None]])
    by_excess = -_times(by_gradient, along)
    by_along = -_weighted(excess, by_gradient)
    by_edge = _weighted(by_excess, mean) + by_along / _dot(edge, edge)[:, None]
    by_edge -= 2 * _dot(by_along, along)[:, None] * along
    by_sum = _at_points(dual, (by_gradient + _outer(by_excess, edge)) / 2) / volume[:, None, None]
    by_volume = -2 * share * _on_edges(dual, (by_sum * at_points).sum(axis=(1, 2)))[:, None]
    by_normal += _weighted(rise, _on_edges(dual, by_sum)) + by_volume * edge
    by_edge += by_volume * normal
    return by_normal, sum_by(end, by_edge, count) - sum_by(start, by_edge, count), at_points[:, :3]


def _stress(viscosity: Array, gradient: Array) -> Array:
    dilatation = np.einsum("naa->n", gradient)[:, None, None] * np.eye(3)
    strain = gradient + gradient.transpose(0, 2, 1) - 2 / 3 * dilatation
    return np.asarray(viscosity[:, None, None] * strain)


def _on_edges(dual: MedianDual, at_points: Array) -> Array:
    return (at_points[dual.starts] + at_points[dual.ends]) / 2


def _at_points(dual: MedianDual, on_edges: Array) -> Array:
    count = len(dual.points)
    return sum_by(dual.starts, on_edges, count) + sum_by(dual.ends, on_edges, count)


def _dot(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("na,na->n", first, second))


def _outer(first: Array, second: Array) -> Array:
    return first[:, :, None] * second[:, None, :]


def _times(matrices: Array, vectors: Array) -> Array:
    return np.asarray(np.einsum("nva,na->nv", matrices, vectors))


def _weighted(weights: Array, matrices: Array) -> Array:
    return np.asarray(np.einsum("nv,nva->na", weights, matrices))
