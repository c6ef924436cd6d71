"""A direction drawn as the change of shape that it makes on the M6's planform."""

import numpy as np
from matplotlib.axes import Axes

from onera_as.arrays import Array
from onera_as.geometry import m6
from onera_as.geometry.lattice import Lattice

_POINTS = 41


def plot_planform(axis: Axes, lattice: Lattice, move: Array) -> None:
    """How far `move`, one number per control point, lifts the upper and the lower surface.

    The upper surface is drawn on the right and the lower one, mirrored, on the left.
    """
    span, along = np.meshgrid(np.linspace(0, m6.SEMISPAN, _POINTS), np.linspace(0, 1, _POINTS))
    chord = np.vectorize(m6.chord)(span)
    x = np.vectorize(m6.leading_edge)(span) + chord * along
    lifts = {}
    for side in (1, -1):
        points = np.stack([x, span, side * chord * m6.half_thickness(along)], axis=-1)
        lifts[side] = (lattice.influence(points.reshape(-1, 3)) @ move).reshape(x.shape)
    largest = max(np.abs(lift).max() for lift in lifts.values()) or 1.0
    outline = m6.planform()
    for side, lift in lifts.items():
        levels = np.linspace(-1, 1, 22)
        shading = axis.contourf(side * span, x, lift / largest, levels=levels, cmap="RdBu_r")
        axis.fill(side * outline[:, 1], outline[:, 0], fill=False, linewidth=0.8)
        axis.text(side * 0.75, 0.12, "upper" if side == 1 else "lower", ha="center")
    axis.set(aspect="equal", ylim=(1.2, -0.05))
    axis.set_axis_off()
    bar = axis.figure.colorbar(shading, ax=axis, ticks=[-1, 0, 1], shrink=0.6)
    bar.set_ticklabels(["down", "0", "up"])
