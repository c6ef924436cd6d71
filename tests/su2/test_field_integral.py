"""The field integral, against theory and against differences of the Lagrangian that it derives."""

from dataclasses import replace

import numpy as np
import pytest

from onera_as.geometry.builtin import naca0012
from onera_as.geometry.median_dual import MedianDual, in_space
from onera_as.geometry.ogrid import section_mesh, upper_half
from onera_as.geometry.wing_mesh import Resolution, wing_mesh
from onera_as.su2.run.field_integral import Adjoint, Flow, Load, mesh_sensitivity

SECTION = section_mesh(upper_half(naca0012, around=12, normal=4, first_cell=0.1, far_field=3))
WING = wing_mesh(Resolution(around=8, span=2, tip=2, normal=3, first_cell=0.3))
CASES = {"section": (SECTION, ("AIRFOIL",)), "wing": (WING, ("WING", "SYMMETRY"))}
NONE = np.zeros(3)


def random_fields(mesh, viscosity):
    random, count = np.random.default_rng(1), len(mesh.points)

    def scalar():
        return random.uniform(0.5, 1.5, count)

    def vector():
        return in_space(random.normal(size=mesh.points.shape))

    diffusion = viscosity * scalar(), viscosity * scalar()
    flow = Flow(scalar(), vector(), scalar(), scalar(), *diffusion, free_stream_pressure=0.9)
    return flow, Adjoint(scalar(), vector(), scalar())


def lagrangian(mesh, flow, adjoint, load, walls):
    """J − ψᵀR, with R assembled face by face as a solver would."""
    dual = MedianDual(mesh)
    points, pairs = (
        dual.points,
        list(zip(dual.starts, dual.ends, dual.inner.normals(), strict=True)),
    )
    state = np.column_stack([flow.density, flow.velocity, flow.pressure, flow.total_enthalpy])
    enthalpy = flow.total_enthalpy - (flow.velocity**2).sum(axis=1) / 2
    diffused = np.column_stack([flow.velocity, enthalpy])

    def euler(row, normal):
        density, *velocity, pressure, total_enthalpy = row
        mass = density * np.dot(velocity, normal)
        return np.r_[mass, mass * np.array(velocity) + pressure * normal, mass * total_enthalpy]

    volumes, gradients = np.zeros(len(points)), np.zeros((len(points), 4, 3))
    for i, j, normal in pairs:
        volumes[[i, j]] += (points[j] - points[i]) @ normal / (2 * mesh.dimension)
        gradients[[i, j]] += np.outer(diffused[j] - diffused[i], normal) / 2
    gradients /= volumes[:, None, None]

    openings = dual.boundary([name for name in mesh.markers if name not in walls]).normals()
    residual = np.array([euler(*each) for each in zip(state, openings, strict=True)])
    residual[:, 1:4] += flow.pressure[:, None] * dual.boundary(walls).normals()
    for i, j, normal in pairs:
        edge, mean = points[j] - points[i], gradients[[i, j]].mean(axis=0)
        gradient = mean + np.outer(diffused[j] - diffused[i] - mean @ edge, edge) / (edge @ edge)
        strain = gradient[:3] + gradient[:3].T - 2 / 3 * np.trace(gradient[:3]) * np.eye(3)
        traction = flow.viscosity[[i, j]].mean() * strain @ normal
        heat = flow.diffusivity[[i, j]].mean() * gradient[3] @ normal
        viscous = np.r_[0, traction, traction @ flow.velocity[[i, j]].mean(axis=0) + heat]
        flux = euler(state[[i, j]].mean(axis=0), normal) - viscous
        residual[i] += flux
        residual[j] -= flux

    forces = (flow.pressure - 0.9)[:, None] * dual.boundary(load.markers).normals()
    value = (forces @ load.direction + np.cross(points - load.origin, forces) @ load.axis).sum()
    return value - (np.column_stack(list(vars(adjoint).values())) * residual).sum()


@pytest.mark.parametrize(("viscosity", "axis"), [(0, NONE), (0, (0.3, -0.4, 0.5)), (1, NONE)])
@pytest.mark.parametrize("name", CASES)
def test_it_is_the_derivative_of_the_lagrangian(name, viscosity, axis):
    mesh, walls = CASES[name]
    flow, adjoint = random_fields(mesh, viscosity)
    load = Load(walls[:1], np.array([0.6, 0.8, 0]), np.array(axis), np.array([0.25, 0.1, 0]))
    step = 1e-7 * np.random.default_rng(2).normal(size=mesh.points.shape)
    ahead, behind = (
        lagrangian(replace(mesh, points=mesh.points + s), flow, adjoint, load, walls)
        for s in (step, -step)
    )
    sensitivity = mesh_sensitivity(MedianDual(mesh), flow, adjoint, load, walls)
    assert (sensitivity * step).sum() == pytest.approx((ahead - behind) / 2, rel=1e-5)


def test_lifting_a_wall_adds_the_moment_of_its_friction():
    """In the shear flow u = y, viscous above the chord alone, the friction is the chord long."""
    mesh, walls = CASES["section"]
    dual, ones = MedianDual(mesh), np.ones(len(mesh.points))
    height = mesh.points[:, 1]
    velocity = np.outer(height, (1, 0, 0))
    flow = Flow(ones, velocity, ones, ones, np.where(height > 1e-9, 1.0, 0.0), 0 * ones, 1.0)
    still = Adjoint(0 * ones, 0 * velocity, 0 * ones)
    load = Load(walls, NONE, np.array([0.0, 0.0, 1.0]), NONE)
    upper = -dual.boundary(walls).normals()[height > 1e-9, 1].sum()
    lifted = mesh_sensitivity(dual, flow, still, load, walls)[:, 1].sum()
    assert 0.8 < upper < 1
    assert lifted == pytest.approx(-upper, rel=0.1)
