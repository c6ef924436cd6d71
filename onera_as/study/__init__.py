"""The study file, its kinds, and the designs that it samples."""
