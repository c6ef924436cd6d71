"""A near-orthogonal O-grid around a symmetric, sharp-edged section of unit chord."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.optimize import brentq

from onera_as.arrays import Array, Indices
from onera_as.geometry.mesh import CellType, Mesh

HalfThickness: TypeAlias = Callable[[Array], Array]

_SAMPLES_PER_LINE = 2000


def upper_half(
    half_thickness: HalfThickness, around: int, normal: int, first_cell: float, far_field: float
) -> Array:
    """Points (around / 2 + 1, normal + 1, 2), from the trailing edge to the leading edge.

    A Kármán-Trefftz map turns the section into a near-circle. The radial lines of that circle,
    mapped back, leave the wall at right angles and never cross.
    """
    x = (1 + np.cos(np.linspace(0, np.pi, around // 2 + 1))) / 2
    wall = x + 1j * half_thickness(x)

    small = 1e-6
    at_nose, at_tail = half_thickness(np.array([small, 1 - small]))
    focus = at_nose**2 / (4 * small)  # half the nose radius
    exponent = 2 - 2 * np.arctan(at_tail / small) / np.pi

    ratio = ((wall - 1) / (wall - focus)) ** (1 / exponent)
    circle = (1 + ratio) / (1 - ratio)
    radii = 1 + np.concatenate([[0], np.geomspace(1e-9, 8 * far_field, _SAMPLES_PER_LINE)])
    rays = circle[:, None] * radii
    ratio = ((rays - 1) / (rays + 1)) ** exponent
    lines = (1 - focus * ratio) / (1 - ratio)
    lines[:, 0] = wall

    distances = _geometric_distances(first_cell, far_field, normal)
    grid = np.empty((len(wall), normal + 1), dtype=complex)
    for row, line in zip(grid, lines, strict=True):
        arc_length = np.concatenate([[0], np.cumsum(np.abs(np.diff(line)))])
        row[:] = np.interp(distances, arc_length, line)
    grid[[0, -1]] = grid[[0, -1]].real
    return np.stack([grid.real, grid.imag], axis=-1)


def mirrored(upper: Array) -> Array:
    """The whole ring: the upper half, then the lower one back toward the trailing edge."""
    return np.concatenate([upper, upper[-2:0:-1] * [1, -1]])


def quadrilaterals(numbers: Indices) -> Indices:
    """The cells of a two-dimensional array of point numbers."""
    corners = numbers[:-1, :-1], numbers[1:, :-1], numbers[1:, 1:], numbers[:-1, 1:]
    return np.stack(corners, axis=-1).reshape(-1, 4)


def section_mesh(upper: Array) -> Mesh:
    """The two-dimensional mesh of a section, with the markers AIRFOIL and FARFIELD."""
    ring = mirrored(upper)
    numbers = np.arange(ring.size // 2).reshape(ring.shape[:2])
    closed = np.concatenate([numbers, numbers[:1]])
    markers = {
        name: {CellType.LINE: np.stack([loop[:-1], loop[1:]], axis=1)}
        for name, loop in (("AIRFOIL", closed[::-1, 0]), ("FARFIELD", closed[:, -1]))
    }
    return Mesh(ring.reshape(-1, 2), {CellType.QUADRILATERAL: quadrilaterals(closed.T)}, markers)


def _geometric_distances(first: float, total: float, cells: int) -> Array:
    powers = np.arange(cells)
    growth = brentq(lambda ratio: first * np.sum(ratio**powers) - total, 1.0, 10.0)
    return np.concatenate([[0], np.cumsum(first * growth**powers)])
