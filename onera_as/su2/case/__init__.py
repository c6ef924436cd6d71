"""An SU2 case: its settings, its mesh, its stages and their configs."""
