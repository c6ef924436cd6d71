from onera_as.analysis.plan import plan
from onera_as.analysis.plan_result import Plan
from onera_as.campaign.run_functions import run_functions
from onera_as.reproduce.studies import reproduce_study
from onera_as.subspace.bootstrap import Intervals
from onera_as.subspace.bounds import sufficient_samples

__all__ = ["Intervals", "Plan", "plan", "reproduce_study", "run_functions", "sufficient_samples"]
