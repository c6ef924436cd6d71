"""Everything that knows SU2: configs, stages, output files and verdicts."""
