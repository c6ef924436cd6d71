"""Reduced variables, surrogates and the optimisers that work on them."""
