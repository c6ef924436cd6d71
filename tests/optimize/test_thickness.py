import numpy as np
import pytest
from support import new_study

from onera_as.campaign.folder import Campaign
from onera_as.geometry import m6
from onera_as.geometry.builtin import builtin_mesh, naca0012
from onera_as.geometry.lattice import Lattice
from onera_as.geometry.mesh import CellType, Mesh
from onera_as.geometry.thickness import section_thickness


def sections(tmp_path, preset, mesh=None, **options):
    study = Campaign.open(new_study(tmp_path, preset)).study
    mesh, walls = mesh or builtin_mesh(preset), study.mesh.walls
    ffd = study.ffd
    return section_thickness(mesh, walls, walls, ffd.lattice, ffd.unit_move, **options), ffd.lattice


def test_the_undeformed_thickness_is_that_of_the_section(tmp_path):
    thickness, _ = sections(tmp_path, "naca0012")
    chord = 0.5 - 0.49 * np.cos(np.linspace(0, np.pi, 16))
    assert thickness.baseline == pytest.approx(2 * naca0012(chord), rel=0.02)
    assert thickness.labels[0] == "1% chord"


def test_the_wing_is_thickest_at_its_root(tmp_path):
    thickness, _ = sections(tmp_path, "m6-coarse")
    most = 2 * m6.half_thickness(np.linspace(0, 1, 200)).max() * m6.ROOT_CHORD
    assert thickness.baseline.max() == pytest.approx(most, rel=0.02)
    assert len(thickness.labels) == len(set(thickness.labels)) == 256


def test_camber_keeps_the_thickness_and_parting_the_planes_scales_it(tmp_path):
    thickness, _ = sections(tmp_path, "naca0012")
    camber = np.tile([0.01, -0.02, 0.03, 0.0, 0.01], 2)
    assert thickness.ratios(camber) == pytest.approx(1)
    # The box is 0.16 high.
    assert thickness.ratios(np.repeat([-0.008, 0.008], 5)) == pytest.approx(1.1)


def test_the_slopes_foretell_the_thickness_of_a_deformed_wing(tmp_path):
    mesh = builtin_mesh("m6-medium")
    before, lattice = sections(tmp_path / "a", "m6-coarse", mesh)
    x = np.random.default_rng(0).uniform(-0.03, 0.03, 50)
    points, wing = mesh.points.copy(), mesh.marker_nodes("WING")
    points[wing, 2] += lattice.influence(points[wing]) @ x
    after, _ = sections(tmp_path / "b", "m6-coarse", Mesh(points, mesh.cells, mesh.markers))
    assert np.ptp(before.ratios(x)) > 0.2
    # The mesh is flat between its nodes, and the lattice is not.
    assert after.baseline / before.baseline == pytest.approx(before.ratios(x), abs=0.015)


def outline(closed):
    points = np.array([[0.0, 0.0], [1, 0], [1, 1], [0, 1]])
    rest = np.array([[3, 0], [0, 1], [1, 2]] if closed else [[1, 2]])
    markers = {"top": {CellType.LINE: np.array([[2, 3]])}, "rest": {CellType.LINE: rest}}
    lattice = Lattice(np.array([[-1.0, -1], [2, -1], [2, 2], [-1, 2]]), (1, 1), ((), ()))
    return section_thickness(Mesh(points, {}, markers), ["top", "rest"], ["top"], lattice, (0, 2.0))


def test_only_the_moving_markers_move_and_by_the_length_of_the_direction():
    assert outline(closed=True).ratios(np.full(4, 0.1)) == pytest.approx([1.2] * 16)


def test_an_open_surface_has_no_thickness():
    assert outline(closed=False).labels == ()
