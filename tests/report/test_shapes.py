"""Directions and designs on the M6, on a section, and on the user's own mesh."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from report_pages import page_of, recorded_campaign
from scipy.integrate import trapezoid

import onera_as
from onera_as import InputError, figures
from onera_as.geometry import m6
from onera_as.geometry.mesh import CellType, Mesh
from onera_as.su2.formats.mesh import write_mesh
from onera_as.workflows.report_contents import body_of

# A plank of chord 2 and thickness 0.2, whose span of 10 runs along z. Its lattice moves along y.
PLANK = np.array(
    [[x, y, z] for z in (0, 10) for x, y in ((0, -0.1), (2, -0.1), (2, 0.1), (0, 0.1))]
)
PLANK_STUDY = {
    "mesh": {"builtin": None, "file": "plank.su2", "farfield": None, "symmetry": None},
    "ffd": {
        "corners": (PLANK * [1, 2, 1]).tolist(),
        "degree": [1, 1, 1],
        "frozen_j": None,
        "direction": [0, 1, 0],
    },
}


def plank_mesh():
    # The node order differs between the faces, as it may in people's meshes.
    sides = np.array([[0, 1, 5, 4], [1, 2, 6, 5], [3, 2, 6, 7], [3, 0, 4, 7]])
    walls = {"WING": {CellType.QUADRILATERAL: sides}}
    return Mesh(PLANK.astype(float), {CellType.HEXAHEDRON: np.arange(8)[None]}, walls)


@pytest.fixture
def plank(tmp_path):
    write_mesh(plank_mesh(), tmp_path / "plank" / "plank.su2")
    return recorded_campaign(tmp_path / "plank", "m6-coarse", (1, 1, 1), **PLANK_STUDY)


def test_the_m6_has_its_own_planform_and_thickness(tmp_path):
    source = onera_as.analyze(recorded_campaign(tmp_path, "m6-coarse", (4, 3, 1))).source
    skin = body_of(source).skin
    upper, lower = skin.sides.of(skin.points)
    chords = np.ptp(upper[..., 0], axis=1)
    assert trapezoid(chords, upper[:, 0, 1]) == pytest.approx(0.7532, rel=2e-3)
    assert upper[:, 0, 0] == pytest.approx(upper[:, 0, 1] * np.tan(m6.LEADING_EDGE_SWEEP))
    along = np.clip((upper[..., 0] - upper[:, :1, 0]) / chords[:, None], 0, 1)
    heights = chords[:, None] * m6.half_thickness(along)
    assert upper[..., 2] == pytest.approx(heights, abs=1e-4)
    assert lower[..., 2] == pytest.approx(-heights, abs=1e-4)


def test_the_page_of_an_m6_campaign(tmp_path):
    page = page_of(recorded_campaign(tmp_path / "wing", "m6-coarse", (4, 3, 1)), tmp_path)
    assert {"upper surface", "lower surface", "along direction 1"} <= set(page.drawn_text)
    # The fourth of eight planes in a box 1.2896 long, on a wing 1.1963 long.
    assert "x_30 is above the trailing edge at 46 % span" in page.text["variables"]
    assert "Mach 0.8395, angle of attack 3.06°, Reynolds number 1.172e7" in page.text["case"]
    assert "RANS, Spalart–Allmaras" in page.text["head"] and "5,760 cells" in page.text["head"]
    assert {"twist", "camber", "thickness"} <= set(page.drawn_text)
    # It lifts the trailing edge, and the weight of the fourth plane peaks at 46 % span.
    words = "removes camber and twists the nose down, most near 50 % of the span"
    assert words in page.text["directions"]


def test_a_section_has_no_planform(tmp_path):
    folder = recorded_campaign(tmp_path / "section", "naca0012", (0, 0))
    page = page_of(folder, tmp_path)
    assert "along direction 1" in page.drawn_text and "upper surface" not in page.drawn_text
    assert "x_01 is below the leading edge" in page.text["variables"]
    with pytest.raises(InputError, match="Use plot_sections"):
        figures.plot_planform(Figure().subplots(), onera_as.analyze(folder))


def test_a_direction_on_a_section_moves_three_percent_of_the_chord(tmp_path):
    axis = Figure().subplots()
    figures.plot_sections(axis, onera_as.analyze(recorded_campaign(tmp_path, "naca0012", (4, 1))))
    before, after = (line.get_xydata() for line in axis.lines)
    lift = (after - before)[:, 1]
    assert np.nanmax(lift) == pytest.approx(0.03)
    assert before[np.nanargmax(lift), 0] > 0.95
    assert np.nanmax(before[:, 1]) - np.nanmin(before[:, 1]) == pytest.approx(0.12, abs=1e-3)


def test_the_users_own_wing_is_drawn_from_its_mesh(plank):
    body = body_of(onera_as.analyze(plank).source)
    assert (body.skin.span, body.skin.up, body.skin.extent) == (2, 1, (0, 10))
    y = body.skin.sides.of(body.skin.points)[..., 1]
    assert y[0, :, 1:-1] == pytest.approx(0.1) and y[1, :, 1:-1] == pytest.approx(-0.1)
    # The last control point's trilinear weight.
    x, y, z = body.skin.points.T
    assert body.movement(np.eye(8)[-1])[:, 1] == pytest.approx(x / 2 * (y + 0.2) / 0.4 * z / 10)


def test_a_design_is_drawn_to_scale(plank):
    analysis, design = onera_as.analyze(plank), np.full(8, -0.04)
    sections, planform = Figure().subplots(2)
    figures.plot_sections(sections, analysis, design=design)
    before, after = (line.get_ydata() for line in sections.lines[:2])
    assert (after - before)[np.isfinite(before)] == pytest.approx(-0.04 / 2)
    figures.plot_planform(planform, analysis, design=design)
    labels = [label.get_text() for label in planform.figure.axes[-1].get_xticklabels()]
    assert labels == ["0.04 down", "0", "0.04 up"]
    with pytest.raises(InputError, match="Give 8 finite numbers"):
        figures.plot_sections(sections, analysis, design=[0.0])


@pytest.mark.parametrize("fault", ["missing", "cut short", "outside the box"])
def test_without_a_usable_mesh_no_wing_is_drawn(plank, tmp_path, fault):
    if fault == "missing":
        (plank / "plank.su2").unlink()
    elif fault == "cut short":
        (plank / "plank.su2").write_text("NDIME= 3\n")
    else:
        write_mesh(replace(plank_mesh(), points=PLANK + 50.0), plank / "plank.su2")
    page = page_of(plank, tmp_path)
    assert "The shapes are not drawn." in page.text["directions"]
    assert "weight" in page.drawn_text and "upper surface" not in page.drawn_text
    assert str(tmp_path) not in page.html
