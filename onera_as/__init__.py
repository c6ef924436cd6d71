"""Multifidelity active subspaces for aerodynamic shapes, from SU2 adjoint gradients.

The names in `__all__` are the public interface; the modules behind them may move.
"""

from onera_as.analysis.analyze import analyze
from onera_as.analysis.demo import demo
from onera_as.analysis.reporting import write_report
from onera_as.analysis.result import Analysis
from onera_as.analysis.sources import harvest
from onera_as.campaign.doctor import doctor
from onera_as.campaign.gradient_check import check_gradients
from onera_as.campaign.run import dry_run, run_campaign
from onera_as.campaign.status import campaign_status
from onera_as.campaign.study_file import init_study
from onera_as.errors import InputError, OneraAsError, RunError
from onera_as.su2.m6_mesh import write_m6_mesh
from onera_as.subspace.estimators import estimate
from onera_as.subspace.result import ActiveSubspace
from onera_as.version import __version__

__all__ = [
    "ActiveSubspace",
    "Analysis",
    "InputError",
    "OneraAsError",
    "RunError",
    "__version__",
    "analyze",
    "campaign_status",
    "check_gradients",
    "demo",
    "doctor",
    "dry_run",
    "estimate",
    "harvest",
    "init_study",
    "run_campaign",
    "write_m6_mesh",
    "write_report",
]
from onera_as.api.clusters import *  # noqa: F403
from onera_as.api.method import *  # noqa: F403
from onera_as.api.optimizing import *  # noqa: F403
from onera_as.api.reading import *  # noqa: F403
