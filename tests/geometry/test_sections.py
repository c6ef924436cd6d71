"""Twist, camber, thickness and span loading, against shapes and loads known in closed form."""

import numpy as np
import pytest
from wing_skins import upward, wing_skin

from onera_as.geometry.section_changes import section_changes
from onera_as.geometry.skin import Skin
from onera_as.geometry.surface_flow import SurfaceFlow

SPAN = 3.0


def tapered(y):
    return 2 - y / SPAN


@pytest.fixture(scope="module")
def wing():
    return wing_skin(np.linspace(0, SPAN, 41), tapered, sweep=0.5)


def test_turning_the_sections_is_twist_alone(wing):
    skin = wing[0]
    x, y, z = skin.points.T
    about = (x - 0.5 * y - tapered(y) / 4) + 1j * z
    # Nose up is clockwise, with x to the right and z upward. The tip turns 20° down.
    shift = about * np.exp(1j * np.radians(20 * y / SPAN)) - about
    changes = section_changes(skin, np.column_stack([shift.real, 0 * y, shift.imag]))
    assert changes.twist == pytest.approx(-20 * changes.stations, abs=3e-3)
    assert changes.camber == pytest.approx(0, abs=1e-6)
    assert changes.thickness == pytest.approx(0, abs=1e-6)


def test_a_parabolic_arc_is_camber_alone(wing):
    skin, along, _ = wing
    y = skin.points[:, 1]
    height = 0.03 * (y / SPAN) ** 2
    changes = section_changes(skin, upward(tapered(y) * height * 4 * along * (1 - along)))
    # The mean height of a parabolic arc is two thirds of its largest.
    assert changes.camber == pytest.approx(0.02 * changes.stations**2, rel=3e-3, abs=1e-6)
    assert changes.camber_lines[-1].max() == pytest.approx(0.03, rel=1e-3)
    assert np.r_[changes.twist, changes.thickness] == pytest.approx(0, abs=1e-9)


def test_scaling_the_heights_is_thickness_alone(wing):
    changes = section_changes(wing[0], upward(0.3 * wing[0].points[:, 2]))
    assert changes.thickness == pytest.approx(0.3 * 0.1 * 2 / 3, rel=3e-3)
    assert np.r_[changes.twist, changes.camber] == pytest.approx(0, abs=1e-9)


def test_bending_the_wing_changes_no_section(wing):
    changes = section_changes(wing[0], upward(wing[0].points[:, 1] ** 2))
    assert np.r_[changes.twist, changes.camber, changes.thickness] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    "faces",
    [[[0, 1], [1, 2]], [[0, 1], [1, 2], [2, 0], [3, 4], [4, 5], [5, 3]]],
    ids=["a ramp", "two bodies"],
)
def test_only_one_closed_body_has_a_twist(faces):
    points = np.array([[0, 0], [1, 0], [1, 1], [2, 0], [3, 0], [3, 1]], dtype=float)
    assert section_changes(Skin(points, np.array(faces), None), 0 * points) is None


def test_the_gap_between_two_bodies_stays_empty():
    skin = Skin(np.array([[0.0, 0], [1, 1], [4, 0], [3, 2]]), np.array([[0, 1], [2, 3]]), None)
    sides = skin.seen_from_both_sides(skin.outline(0), np.array([0.125, 0.5, 0.875]))
    np.testing.assert_allclose(sides.of(skin.points)[0], [[0.5, 0.5], [np.nan] * 2, [3.5, 1.0]])


def flow_on(skin, pressure, friction=(0, 0, 0), angle=0.0, area=1.0):
    friction = np.tile(friction, (len(pressure), 1))
    return SurfaceFlow(skin, pressure, friction, angle, 0.0, area, *[np.nan] * 4)


def test_an_elliptic_wing_with_an_even_load_has_the_elliptic_loading():
    stations = SPAN * np.sin(np.linspace(0, np.pi / 2, 60))
    skin, along, side = wing_skin(stations, lambda y: np.sqrt(1 - (y / SPAN) ** 2), sweep=0.3)
    # The two sides differ by 3 x (1 - x), whose mean over the chord is 1/2.
    pressure = -side * 1.5 * along * (1 - along)
    loading = flow_on(skin, pressure, area=np.pi * SPAN / 4).loading
    ellipse = 0.5 * 4 / np.pi * np.sqrt(1 - loading.stations**2)
    inboard = loading.stations < 0.99
    assert loading.values[inboard] == pytest.approx(ellipse[inboard], rel=5e-3)
    assert loading.lift == pytest.approx(0.5, rel=1e-3)


def test_a_pressure_that_falls_with_height_lifts_each_section_by_its_area(wing):
    skin = wing[0]
    loading = flow_on(skin, -skin.points[:, 2], angle=60.0, area=SPAN).loading
    buoyancy = 0.1 * 2 / 3 * tapered(SPAN * loading.stations) ** 2
    assert loading.values == pytest.approx(buoyancy * np.cos(np.radians(60)), rel=1e-3)


def test_friction_acts_on_the_wetted_area():
    skin = wing_skin([0, SPAN], thickness=0.0)[0]
    # A dihedral of 45° makes the wetted area √2 times as large.
    skin = Skin(skin.points + upward(skin.points[:, 1]), skin.faces, 1)
    flow = flow_on(skin, np.zeros(len(skin.points)), (0.003, 0, 0), angle=30.0, area=SPAN)
    force = 2 * np.sqrt(2) * 0.003
    assert flow.friction_drag == pytest.approx(force * np.cos(np.radians(30)))
    assert flow.loading.lift == pytest.approx(-force * np.sin(np.radians(30)))
