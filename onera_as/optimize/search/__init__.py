"""Searching for the optimum, on surrogates and on real runs."""
