"""The gradient check that comes before the designs, and what its verdict means for them."""

from onera_as.campaign.check_result import GradientCheck
from onera_as.campaign.folder import Campaign
from onera_as.campaign.gradient_check import check_once
from onera_as.campaign.runner import Runner
from onera_as.errors import RunError
from onera_as.progress import Progress


def check_first(runner: Runner) -> None:
    if runner.campaign.study.check.enabled:
        act_on_check(runner.campaign, check_once(runner), runner.progress)


def act_on_check(campaign: Campaign, check: GradientCheck, progress: Progress) -> None:
    if check.passed:
        progress.say(check.summary())
    elif campaign.study.check.on_failure == "stop":
        raise RunError(
            f"{check.summary()} No design was started. Mend the gradient, or set "
            f'on_failure = "warn" under [check] in {campaign.study_file}.'
        )
    else:
        progress.warn(f"{check.summary()} The campaign goes on, and its results say so.")
