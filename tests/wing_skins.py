"""Wings whose sections are known in closed form."""

import numpy as np

from onera_as.geometry.skin import Skin, cosine_spaced


def wing_skin(stations, chord=lambda y: 1.0, sweep=0.0, thickness=0.1, around=81):
    """A wing of biconvex sections, with normals into the fluid.

    Also each node's share of its chord, and 1 on the upper side or -1 on the lower one.
    """
    along = cosine_spaced(around)
    along, side = np.r_[along[:0:-1], along[:-1]], np.repeat([1, -1], around - 1)
    section = np.column_stack([along, 0 * along, side * 2 * thickness * along * (1 - along)])
    points = np.concatenate([section * chord(y) + [sweep * y, y, 0] for y in stations])
    nodes = np.arange(len(points)).reshape(len(stations), -1)
    ahead = np.roll(nodes, -1, axis=1)
    quads = np.stack([nodes[:-1], nodes[1:], ahead[1:], ahead[:-1]], axis=-1).reshape(-1, 4)
    skin = Skin(points, quads, span=1)
    return skin, np.tile(along, len(stations)), np.tile(side, len(stations))


def upward(heights):
    return np.outer(heights, [0, 0, 1])
