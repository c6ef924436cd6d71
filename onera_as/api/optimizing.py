from onera_as.analysis.demo import demo_optimum
from onera_as.analysis.optimization import optimize_design
from onera_as.analysis.optimum_files import export_design
from onera_as.campaign.point_runs import campaign_function
from onera_as.optimize.reduced import ReducedVariables
from onera_as.optimize.result import Optimum

__all__ = [
    "Optimum",
    "ReducedVariables",
    "campaign_function",
    "demo_optimum",
    "export_design",
    "optimize_design",
]
