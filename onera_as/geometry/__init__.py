"""Shapes, meshes and the FFD lattice. Nothing here starts a process."""
