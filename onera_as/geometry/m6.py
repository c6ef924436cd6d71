"""The ONERA M6 wing (Schmitt and Charpin, AGARD AR-138), in metres, with a sharp trailing edge."""

from math import radians, tan

import numpy as np
from scipy.interpolate import BSpline

from onera_as.arrays import Array

ROOT_CHORD = 0.8059
SEMISPAN = 1.1963
TAPER = 0.562
LEADING_EDGE_SWEEP = radians(30.0)

# Our least-squares fit to ONERA's section, within 2e-4 chord: a cubic in sqrt(x / chord).
_KNOTS = [0, 0, 0, 0, 0.08, 0.16, 0.24, 0.35, 0.5, 0.65, 0.8, 0.9, 1, 1, 1, 1]
_COEFFICIENTS = [
    *(0.0, 0.004518, 0.014460, 0.025733, 0.031279, 0.039999),
    *(0.046885, 0.051193, 0.041325, 0.023818, 0.009248, 0.0),
]


def half_thickness(x: Array) -> Array:
    """The upper side of the symmetric streamwise section, for unit chord."""
    return np.asarray(BSpline(_KNOTS, _COEFFICIENTS, 3)(np.sqrt(x)))


def chord(y: float) -> float:
    return ROOT_CHORD * (1 - (1 - TAPER) * y / SEMISPAN)


def leading_edge(y: float) -> float:
    return y * tan(LEADING_EDGE_SWEEP)


def planform() -> Array:
    """The outline's four corners (x, y)."""
    tip = leading_edge(SEMISPAN)
    return np.array([[0, 0], [tip, SEMISPAN], [tip + chord(SEMISPAN), SEMISPAN], [ROOT_CHORD, 0]])
