"""The paper's wrench: plane stress with a random stiffness, on a fine and a coarse mesh."""

FINE_TRIANGLES = 2197
COARSE_TRIANGLES = 423
