"""Figures and the HTML page. Only this folder loads matplotlib."""
