import numpy as np
import pytest
from support import SHARED, cli, needs_shared

from onera_as import InputError
from onera_as.geometry.builtin import builtin_mesh
from onera_as.su2.formats.mesh import read_mesh

SQUARE = """\
% two triangles
NDIME= 2
NELEM= 2
5 0 1 2 0
5 0 2 3 1
NPOIN= 4 4
0.0 0.0 0
1.0 0.0 1
1.0 1.0 2
0.0 1.0 3
NMARK= 1
MARKER_TAG= wall
MARKER_ELEMS= 1
3 0 1
"""


def test_the_mesh_command_writes_the_builtin_mesh_exactly(tmp_path):
    assert cli("mesh", "-o", tmp_path / "m6.su2", "--json").json["cells"] == 5760
    written, builtin = read_mesh(tmp_path / "m6.su2"), builtin_mesh("m6-coarse")
    np.testing.assert_array_equal(written.points, builtin.points)
    np.testing.assert_equal(written.cells, builtin.cells)
    np.testing.assert_equal(written.markers, builtin.markers)


@needs_shared
@pytest.mark.parametrize(
    ("name", "points", "cells", "markers"),
    [
        ("mesh_NACA0012_inv.su2", 5233, 10216, ["airfoil", "farfield"]),
        ("mesh_RAE2822_turb.su2", 13937, 22842, ["AIRFOIL", "FARFIELD"]),
    ],
)
def test_su2s_public_meshes(name, points, cells, markers):
    mesh = read_mesh(SHARED / "meshes" / name)
    assert (len(mesh.points), mesh.cell_count, list(mesh.markers)) == (points, cells, markers)


def test_line_ends_tabs_and_blank_lines_do_not_matter(tmp_path):
    (tmp_path / "m.su2").write_bytes(SQUARE.replace(" ", "\t").replace("\n", "\r\n\r\n").encode())
    mesh = read_mesh(tmp_path / "m.su2")
    assert mesh.points.tolist() == [[0, 0], [1, 0], [1, 1], [0, 1]]
    assert mesh.marker_nodes("wall").tolist() == [0, 1]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("1.0 1.0 2", "1,0 1,0 2", "line 9"),
        ("1.0 1.0 2", "nan 1.0 2", "line 9: a coordinate is not a finite number"),
        ("5 0 2 3 1", "5 0 2 4 1", "line 5: points are numbered from 0 to 3"),
        ("5 0 2 3 1", "10 0 1 2 3", "line 5"),
        ("3 0 1\n", "", "the file ends before"),
        ("NMARK= 1", "NMARK= 2", "2 markers are declared, 1 found"),
        ("NDIME= 2\n", "", "no NDIME= line"),
        ("3 0 1\n", "3 0 1\nNDIME= 2\n", "several zones"),
    ],
)
def test_a_damaged_mesh_is_refused_with_the_place(tmp_path, old, new, expected):
    (tmp_path / "m.su2").write_text(SQUARE.replace(old, new))
    with pytest.raises(InputError, match=expected):
        read_mesh(tmp_path / "m.su2")
