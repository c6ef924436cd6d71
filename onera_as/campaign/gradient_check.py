"""The gradient check: the model's gradient against central differences, and its stored verdict."""

from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError
from scipy.special import ndtri

from onera_as.arrays import Array
from onera_as.campaign.digests import digest
from onera_as.campaign.folder import Campaign
from onera_as.campaign.runner import Runner, describe_failure, running
from onera_as.campaign.tasks import Task, sampled_tasks
from onera_as.errors import InputError, RunError
from onera_as.files import NewerFormatError, read_versioned_json, write_versioned_json
from onera_as.models.protocol import Verdict
from onera_as.progress import Progress
from onera_as.study.base import CheckSettings, Study
from onera_as.study.sampling import Sampling, unit_sample
from onera_as.tables.schema import CHECK_FIGURES, numbered

CHECK_VERSION = 1
_TINY = 1e-150
# Keeps the random directions apart from the designs, which have the same kind of seed.
_FIRST_DIRECTION_NUMBER = 2**40


@dataclass(frozen=True)
class OutputCheck:
    """One output's derivative along each unit direction, by adjoint and by central differences.

    `typical` is the size of the derivative along a random direction, ‖∇f‖ / √d.
    """

    adjoint: list[float]
    differences: list[float]
    typical: float
    tolerance: float

    @property
    def errors(self) -> list[float]:
        """Relative, but to no less than `typical`: a derivative can be near zero by chance."""
        pairs = zip(self.adjoint, self.differences, strict=True)
        return [abs(a - f) / max(abs(f), self.typical, _TINY) for a, f in pairs]

    @property
    def error(self) -> float:
        return max(self.errors)

    @property
    def cosine(self) -> float:
        """The error in direction alone: 1 is perfect."""
        norms = np.linalg.norm(self.adjoint) * np.linalg.norm(self.differences)
        return float(np.dot(self.adjoint, self.differences) / max(norms, _TINY))

    @property
    def size_error(self) -> float:
        """The error in size alone: +0.1 means that the adjoint is 10 % too large."""
        reference = float(np.linalg.norm(self.differences))
        return (float(np.linalg.norm(self.adjoint)) - reference) / max(reference, _TINY)

    @property
    def passed(self) -> bool:
        return self.error <= self.tolerance


@dataclass(frozen=True)
class GradientCheck:
    """`asked_by` is a digest of the study's [check] table at the time."""

    directions: list[str]
    step: float
    design: int | None
    outputs: dict[str, OutputCheck]
    unconverged_runs: int
    asked_by: str

    @property
    def passed(self) -> bool:
        return all(output.passed for output in self.outputs.values())

    def summary(self) -> str:
        parts = [
            f"{name} {'passed' if output.passed else 'FAILED'}, {output.error:.2%} off "
            f"(cosine {output.cosine:.4f}, size {output.size_error:+.2%}, "
            f"tolerance {output.tolerance:.1%})"
            for name, output in self.outputs.items()
        ]
        if self.unconverged_runs:
            parts.append(f"{self.unconverged_runs} of its runs did not converge")
        return f"Gradient check: {'; '.join(parts)}."

    def verdicts(self) -> dict[str, dict[str, Any]]:
        """By output: `passed`, `error`, `cosine`, `size_error` and `tolerance`."""
        return {
            name: {figure: getattr(output, figure) for figure in ("passed", *CHECK_FIGURES)}
            for name, output in self.outputs.items()
        }

    def columns(self) -> dict[str, object]:
        """The verdicts as columns of a sample table, such as `drag_check_error`."""
        columns: dict[str, object] = {}
        for name, verdict in self.verdicts().items():
            columns[f"{name}_check"] = "passed" if verdict.pop("passed") else "failed"
            columns |= {f"{name}_check_{figure}": value for figure, value in verdict.items()}
        return columns

    def to_json(self) -> dict[str, Any]:
        document = {"passed": self.passed, **asdict(self)}
        del document["asked_by"]
        for name, output in self.outputs.items():
            derived = ("passed", "error", "cosine", "size_error", "errors")
            document["outputs"][name] |= {figure: getattr(output, figure) for figure in derived}
        return document


def write_check(path: Path, check: GradientCheck) -> None:
    write_versioned_json(path, asdict(check), CHECK_VERSION)


def read_check(path: Path) -> GradientCheck | None:
    """None where there is none or it is damaged; its runs are stored, so it is soon made again."""
    try:
        document = read_versioned_json(path, CHECK_VERSION)
        outputs = {name: OutputCheck(**fields) for name, fields in document.pop("outputs").items()}
        return GradientCheck(outputs=outputs, **document)
    except NewerFormatError:
        raise
    except (InputError, KeyError, TypeError, AttributeError):
        return None


def check_gradients(
    folder: str | PathLike[str],
    *,
    random_directions: int | None = None,
    every_variable: bool | None = None,
    design: int | None = None,
    step: float | None = None,
    tolerance: float | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    quiet: bool = False,
) -> GradientCheck:
    """Run the check, with these arguments in place of the study's, and store its verdict."""
    campaign = Campaign.open(folder)
    given = {
        "random_directions": random_directions,
        "every_variable": every_variable,
        "design": design,
        "step": step,
        "tolerance": tolerance,
        "seed": seed,
    }
    changes = {name: value for name, value in given.items() if value is not None}
    try:
        settings = CheckSettings.model_validate(dict(campaign.study.check) | changes)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(f"{problem['loc'][0]} is {problem['input']}. {problem['msg']}.") from error
    with running(campaign, Progress(quiet), jobs) as runner:
        return _run_check(runner, settings)


def check_once(runner: Runner) -> GradientCheck:
    """The stored check, unless there is none or the study now asks for another."""
    return current_check(runner.campaign) or _run_check(runner, runner.campaign.study.check)


def current_check(campaign: Campaign) -> GradientCheck | None:
    stored = read_check(campaign.store.check_file)
    return stored if stored and stored.asked_by == _asked_by(campaign.study) else None


def check_tasks(study: Study, settings: CheckSettings | None = None) -> list[Task]:
    """The centre, then a point ahead and a point behind along each direction."""
    settings = settings or study.check
    centre = _centre(study, settings.design)
    return [centre] + [
        Task.at(centre.x + sign * settings.step * direction, gradients=False)
        for direction in _directions(study, settings).values()
        for sign in (1, -1)
    ]


def _run_check(runner: Runner, settings: CheckSettings) -> GradientCheck:
    study, store = runner.campaign.study, runner.campaign.store
    directions, tasks = _directions(study, settings), check_tasks(study, settings)
    runs = runner.run(tasks, "gradient check", retry_failed=True)
    for task, run in zip(tasks, runs, strict=True):
        if not run.status.usable:
            raise RunError(
                f"The gradient check could not run. {describe_failure(task, run, store)}"
            )
    outputs = {}
    for name in study.output_names:
        gradient = runs[0].gradients[name]
        ahead, behind = np.reshape([run.values[name] for run in runs[1:]], (-1, 2)).T
        outputs[name] = OutputCheck(
            adjoint=[float(gradient @ direction) for direction in directions.values()],
            differences=((ahead - behind) / (2 * settings.step)).tolist(),
            typical=float(np.linalg.norm(gradient) / np.sqrt(len(gradient))),
            tolerance=settings.tolerance,
        )
    unconverged = sum(run.status != Verdict.CONVERGED for run in runs)
    check = GradientCheck(
        list(directions), settings.step, settings.design, outputs, unconverged, _asked_by(study)
    )
    write_check(store.check_file, check)
    return check


def _centre(study: Study, design: int | None) -> Task:
    if design is None:
        return Task.at(study.inputs.centre)
    for task in sampled_tasks(study):
        if (task.number, task.fidelity) == (design, "high"):
            return task
    raise InputError(f"The check's design is {design}. Give one from 1 to {study.sampling.m1}.")


def _directions(study: Study, settings: CheckSettings) -> dict[str, Array]:
    variables = len(study.inputs.centre)
    if settings.every_variable:
        return dict(zip(numbered("x", variables), np.eye(variables), strict=True))
    directions = study.telling_directions()
    stream = Sampling(m1=1, seed=settings.seed)
    for number in range(1, settings.random_directions + 1):
        uniform = unit_sample(stream, _FIRST_DIRECTION_NUMBER + number, variables)
        directions[f"random {number}"] = ndtri(uniform)
    # Rounded, so that another machine asks for the same points and finds their runs.
    return {name: (v / np.linalg.norm(v)).round(12) for name, v in directions.items()}


def _asked_by(study: Study) -> str:
    return digest(study.check.model_dump(exclude={"on_failure"}, exclude_defaults=True))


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
