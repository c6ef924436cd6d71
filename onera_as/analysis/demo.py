"""The analysis of the recorded M6 campaign."""

from onera_as.analysis.analyze import analyze
from onera_as.analysis.result import Analysis
from onera_as.resources import RECORDED_M6


def demo() -> Analysis:
    """Active subspaces of drag and lift, computed now from SU2 runs that ship with the package."""
    return analyze(RECORDED_M6)
