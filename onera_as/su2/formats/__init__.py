"""SU2's files: one reader each for configs, histories, gradients, meshes and restarts."""
