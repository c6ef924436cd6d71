"""The sample table: one row per design and fidelity, in a pandas DataFrame."""
