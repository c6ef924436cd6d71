"""Reading the SU2 runs that people already have. Nothing here writes, or needs SU2."""
