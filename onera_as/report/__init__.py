"""Figures. Only this folder loads matplotlib."""
