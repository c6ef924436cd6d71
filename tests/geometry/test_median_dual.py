"""The control volumes around a mesh's points, against plane and solid geometry."""

from dataclasses import replace

import numpy as np
import pytest

from onera_as.geometry.median_dual import MedianDual, sum_by
from onera_as.geometry.mesh import CellType, Mesh
from onera_as.geometry.wing_mesh import Resolution, wing_mesh

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
FLOOR = [(x, y, 0) for x, y in SQUARE]
# Each cell's corners, its volume, and its face in the plane where the last coordinate is 0.
CELLS = {
    CellType.TRIANGLE: ([(0, 0), (1, 0), (0, 1)], 1 / 2, [0, 1]),
    CellType.QUADRILATERAL: (SQUARE, 1, [1, 0]),
    CellType.TETRAHEDRON: ([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)], 1 / 6, [0, 1, 2]),
    CellType.PYRAMID: ([*FLOOR, (0.5, 0.5, 1)], 1 / 3, [0, 1, 2, 3]),
    CellType.PRISM: ([(x, y, z) for z in (0, 1) for x, y in SQUARE[:3]], 1 / 2, [2, 1, 0]),
    CellType.HEXAHEDRON: ([*FLOOR, *((x, y, 1) for x, y in SQUARE)], 1, [3, 2, 1, 0]),
}
FACE_TYPES = {2: CellType.LINE, 3: CellType.TRIANGLE, 4: CellType.QUADRILATERAL}


def one_cell(kind, mirror=1):
    corners, _, floor = CELLS[kind]
    points = np.array(corners, float)
    points[:, 0] *= mirror
    markers = {"floor": {FACE_TYPES[len(floor)]: np.array([floor])}}
    return Mesh(points, {kind: np.arange(len(points))[None]}, markers)


@pytest.mark.parametrize("mirror", [1, -1])
@pytest.mark.parametrize("kind", CELLS)
def test_faces_give_the_cells_volume_and_its_floors_area_in_either_node_order(kind, mirror):
    mesh = one_cell(kind, mirror)
    dual = MedianDual(mesh)
    edges = dual.points[dual.ends] - dual.points[dual.starts]
    assert (edges * dual.inner.normals()).sum() / mesh.dimension == pytest.approx(CELLS[kind][1])

    floor = CELLS[kind][2]
    expected = np.zeros((len(mesh.points), 3))
    expected[floor, mesh.dimension - 1] = -(0.5 if len(floor) == 3 else 1) / len(floor)
    assert dual.boundary(["floor"]).normals() == pytest.approx(expected)


def test_every_control_volume_of_a_wings_mesh_is_closed():
    mesh = wing_mesh(Resolution(around=16, span=2, tip=2, normal=6, first_cell=1e-2))
    dual = MedianDual(mesh)
    inner, count = dual.inner.normals(), len(mesh.points)
    outward = sum_by(dual.starts, inner, count) - sum_by(dual.ends, inner, count)
    assert np.abs(outward).max() > 1
    assert -outward == pytest.approx(dual.boundary(list(mesh.markers)).normals(), abs=1e-10)


@pytest.mark.parametrize("kind", CELLS)
def test_the_pull_back_is_the_derivative_of_the_normals(kind):
    random, mesh = np.random.default_rng(0), one_cell(kind)
    points = mesh.points + 0.05 * random.normal(size=mesh.points.shape)
    step = 1e-3 * random.normal(size=points.shape)
    duals = [MedianDual(replace(mesh, points=points + sign * step)) for sign in (0, 1, -1)]
    for centre, ahead, behind in ([d.inner for d in duals], [d.boundary(["floor"]) for d in duals]):
        weights = random.normal(size=(centre.count, 3))
        change = (weights * (ahead.normals() - behind.normals())).sum() / 2
        assert (centre.pull_back(weights)[:, : mesh.dimension] * step).sum() == pytest.approx(
            change
        )
