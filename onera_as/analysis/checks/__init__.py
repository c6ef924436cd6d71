"""The warnings that an estimate carries."""
