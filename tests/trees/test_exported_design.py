"""A design exported from a tree means the same in that tree's own config."""

import math
import subprocess

import numpy as np
import pytest
from run_trees import ADJOINT_TREE, copy_of_tree, remove, set_options
from support import DATA, SU2_PROGRAMS, cli, needs_su2

import onera_as
from onera_as.geometry.builtin import naca0012
from onera_as.geometry.ogrid import section_mesh, upper_half
from onera_as.su2.formats.config import Config, with_options
from onera_as.su2.formats.mesh import read_points, write_mesh

CORNERS = "-0.05, -0.08, 0, 1.05, -0.08, 0, 1.05, 0.08, 0, -0.05, 0.08, 0"
RELAXED = DATA / "misread-trees" / "export-ignores-relax" / "case"
X = np.array([0.01, -0.02, 0.015, 0.005, 0.012, -0.008])
# The relax factor is 300, and the fifth variable's direction has the length 2.
DV_VALUE = X / 300 / [1, 1, 1, 1, 2, 1]


def exported(source, folder, x=X):
    onera_as.export_design(source, x, config=folder / "design.cfg")
    return Config.read(folder / "design.cfg")


def test_an_optimum_is_divided_by_the_relax_factor(tmp_path):
    options = ("--minimize", "drag", "--bounds", -0.01, 0.01, "--out", tmp_path, "--json")
    x = cli("optimize", RELAXED, *options).json["x"]
    design = Config.read(tmp_path / "design.cfg")
    assert design.number("OPT_RELAX_FACTOR") == 10 and np.abs(x).min() > 0
    assert design.numbers("DV_VALUE") == pytest.approx(np.divide(x, 10))


def test_the_factors_survive_a_table_and_a_merge(tmp_path):
    cli("harvest", ADJOINT_TREE, "-o", tmp_path / "t.csv")
    other = copy_of_tree(tmp_path)
    set_options(other, "*/config_DSN.cfg", OPT_RELAX_FACTOR=7)
    for source in (tmp_path / "t.csv", onera_as.harvest(ADJOINT_TREE, other)):
        design = exported(source, tmp_path)
        assert design.numbers("DV_VALUE") == pytest.approx(DV_VALUE)
        assert design.number("OPT_RELAX_FACTOR") == 300


@pytest.mark.parametrize("cell", [None, "{damaged", '{"DV_KIND": "A, B", "DV_PARAM": "1; 2"}'])
def test_a_table_that_does_not_define_its_variables_gives_x_with_a_note(tmp_path, cell):
    table = onera_as.harvest(ADJOINT_TREE).assign(dv_options=cell)
    assert exported(table, tmp_path).numbers("DV_VALUE") == X.tolist()
    assert "OPT_RELAX_FACTOR" in (tmp_path / "design.cfg").read_text()


def test_logs_alone_leave_the_users_relax_factor_standing(tmp_path):
    designs = copy_of_tree(tmp_path)
    remove(designs.parent, "**/*.cfg")
    design = exported(designs, tmp_path, X / 300)
    assert design.numbers("DV_VALUE") == pytest.approx(DV_VALUE)
    assert "OPT_RELAX_FACTOR" not in design.options


@needs_su2
def test_su2_moves_the_surface_by_x(tmp_path):
    mesh = section_mesh(upper_half(naca0012, around=16, normal=8, first_cell=0.02, far_field=5))
    write_mesh(mesh, tmp_path / "mesh.su2")
    # What was trimmed from the tree's config: the markers and the box.
    trimmed = {
        "MARKER_EULER": "AIRFOIL",
        "MARKER_FAR": "FARFIELD",
        "FFD_DEFINITION": f"BOX, {CORNERS}" + ", 0" * 12,
        "FFD_DEGREE": "4, 1, 0",
    }
    own = with_options((ADJOINT_TREE / "naca0012.cfg").read_text(), trimmed, "trimmed")
    steps = (
        {"MESH_FILENAME": "mesh.su2", "MESH_OUT_FILENAME": "mesh_ffd.su2"},
        exported(ADJOINT_TREE, tmp_path).options | {"MESH_OUT_FILENAME": "moved.su2"},
    )
    for options in steps:
        (tmp_path / "own.cfg").write_text(with_options(own, options, "step"))
        command = [SU2_PROGRAMS["SU2_DEF"], "own.cfg"]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)

    wall = mesh.marker_nodes("AIRFOIL")
    u, v = ((mesh.points[wall] + [0.05, 0.08]) / [1.1, 0.16]).T
    points = [(1, 0, 1), (2, 0, 1), (3, 0, 1), (1, 1, 1), (2, 1, -1), (3, 1, 1)]
    lift = sum(
        x * sign * math.comb(4, i) * u**i * (1 - u) ** (4 - i) * (v if j else 1 - v)
        for x, (i, j, sign) in zip(X, points, strict=True)
    )
    moved = read_points(tmp_path / "moved.su2")[wall] - mesh.points[wall]
    np.testing.assert_allclose(moved, np.column_stack([0 * lift, lift]), atol=1e-8)
