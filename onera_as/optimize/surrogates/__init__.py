"""Cheap models of an output, fitted to its values and gradients."""
