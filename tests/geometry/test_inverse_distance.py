import numpy as np
import pytest

from onera_as.geometry.builtin import builtin_mesh
from onera_as.geometry.inverse_distance import volume_derivatives
from onera_as.geometry.mesh import inverted_cell_centres
from onera_as.geometry.shape import Surface
from onera_as.resources import PRESETS
from onera_as.study.file import read_study


def derivatives(mesh, surface, symmetry=()):
    return np.concatenate([part for _, part in volume_derivatives(mesh, surface, symmetry)], axis=1)


def test_the_first_cells_follow_a_turning_wall_as_a_rigid_body():
    mesh = builtin_mesh("naca0012")
    wall = mesh.marker_nodes("AIRFOIL")
    turn = mesh.points @ np.array([[0.0, 1.0], [-1.0, 0.0]])
    moved = derivatives(mesh, Surface(wall, turn[None, wall]))[0]
    heights = np.linalg.norm(mesh.points[:, None] - mesh.points[wall], axis=2).min(axis=1)
    first = (heights > 0) & (heights < 1.5e-3)
    assert first.sum() > 50
    # Shifting alone would miss by the whole height.
    assert (np.linalg.norm(moved - turn, axis=1)[first] < 0.02 * heights[first]).all()


def test_the_wing_keeps_its_boundaries_and_its_cells_at_the_corners_of_the_box():
    mesh, shape = builtin_mesh("m6-coarse"), read_study(PRESETS / "m6-coarse.toml").shape
    surface = shape.surface(mesh, ["WING"])
    moved = derivatives(mesh, surface, ["SYMMETRY"])
    assert moved[:, surface.nodes] == pytest.approx(surface.derivatives, abs=1e-12)
    assert np.abs(moved[:, mesh.marker_nodes("FARFIELD")]).max() < 1e-12
    in_plane = moved[:, mesh.marker_nodes("SYMMETRY")]
    assert np.abs(in_plane[..., 1]).max() < 1e-12 < np.abs(in_plane[..., 2]).max()
    for x in 0.05 * np.random.default_rng(0).choice([-1, 1], (5, 50)):
        assert not len(inverted_cell_centres(mesh, mesh.points + np.tensordot(x, moved, 1)))
