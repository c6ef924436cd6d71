"""Finding SU2 and running a case's stages with it."""
