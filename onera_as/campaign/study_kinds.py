"""The kinds of study, by the value of `model` in the study file."""

from onera_as.campaign.study import Study
from onera_as.campaign.su2_study import Su2Study

STUDY_KINDS: dict[str, type[Study]] = {"su2": Su2Study}
