"""The report's figures, each as a function that draws on a matplotlib axis.

Importing this module loads matplotlib, so `import onera_as` does not.
"""

from onera_as.report.figures.fidelities import plot_fidelity_gradients, plot_fidelity_values
from onera_as.report.figures.optimum import plot_optimum_change, plot_optimum_runs
from onera_as.report.figures.planform import plot_planform, plot_sections
from onera_as.report.figures.runs import plot_convergence, plot_cost, plot_gradient_check
from onera_as.report.figures.spectrum import plot_energy, plot_spectrum
from onera_as.report.figures.summary import plot_summary, plot_summary_2d
from onera_as.report.figures.variables import plot_activity, plot_weights

__all__ = [
    "plot_activity",
    "plot_convergence",
    "plot_cost",
    "plot_energy",
    "plot_fidelity_gradients",
    "plot_fidelity_values",
    "plot_gradient_check",
    "plot_optimum_change",
    "plot_optimum_runs",
    "plot_planform",
    "plot_sections",
    "plot_spectrum",
    "plot_summary",
    "plot_summary_2d",
    "plot_weights",
]
