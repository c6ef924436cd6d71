"""The analysis and the optimisation of the recorded M6 campaign."""

from dataclasses import replace
from typing import Any

import numpy as np

from onera_as.analysis.analyze import analyze
from onera_as.analysis.result import Analysis
from onera_as.optimize.result import Optimum
from onera_as.optimize.search.outcome import with_runs
from onera_as.resources import RECORDED_M6
from onera_as.workflows.optimization import optimize_design
from onera_as.workflows.optimum_files import OPTIMUM_FILE, read_runs

GOAL: dict[str, Any] = {"minimize": "drag", "subject_to": "lift>=baseline"}
# In metres: a thousandth of the bounds' width, and far more than round-off moves the optimum.
_SAME_DESIGN = 1e-4


def demo() -> Analysis:
    """Active subspaces of drag and lift, computed now from SU2 runs that ship with the package.

    Returns
    -------
    Analysis
        That of the recorded campaign on the ONERA M6. `live_demo` runs such a campaign anew.

    Examples
    --------
    >>> demo().source.table["design"].nunique()
    100
    """
    return analyze(RECORDED_M6)


def demo_optimum() -> Optimum:
    """The wing of least drag at the baseline's lift, predicted now from the recorded campaign.

    The recorded SU2 runs of that wing, and of the steps from it, are attached only if they began
    at the design that is predicted now.

    Returns
    -------
    Optimum
    """
    optimum = optimize_design(RECORDED_M6, **GOAL)
    recorded, ending = read_runs(RECORDED_M6 / OPTIMUM_FILE)
    if not np.allclose(recorded[1].x, optimum.x, rtol=0, atol=_SAME_DESIGN):
        warning = "The recorded SU2 runs belong to another design than this, and are not shown."
        return replace(optimum, warnings=(*optimum.warnings, warning))
    runs = [
        replace(
            run, predicted={name: value for name, (value, _) in optimum.surrogate(run.x).items()}
        )
        for run in recorded
    ]
    return with_runs(optimum, runs, ending)
