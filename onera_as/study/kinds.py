"""The kinds of study, by the value of `model` in the study file."""

from onera_as.study.analytic_study import AnalyticStudy
from onera_as.study.base import Study
from onera_as.study.python_study import PythonStudy
from onera_as.study.su2_study import Su2Study
from onera_as.study.wrench_study import WrenchStudy

STUDY_KINDS: dict[str, type[Study]] = {
    "su2": Su2Study,
    "analytic": AnalyticStudy,
    "wrench": WrenchStudy,
    "python": PythonStudy,
}
