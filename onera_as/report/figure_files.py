"""The demo's image files."""

from onera_as.workflows.reporting import save_figures

__all__ = ["save_figures"]
