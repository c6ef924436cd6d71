"""Reduced variables, and their adapters for other optimisers."""
