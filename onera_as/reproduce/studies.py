"""The studies by name."""

from dataclasses import dataclass, replace
from importlib import import_module
from os import PathLike
from pathlib import Path

from onera_as.errors import InputError, suggestion
from onera_as.progress import Progress
from onera_as.reproduce.result import Reproduction

FEWEST_TRIALS = 5


@dataclass(frozen=True)
class PaperStudy:
    """Modules by name, since they load slowly.

    `runs` has `run(trials, seed, progress) -> Reproduction`, and `draws` has
    `figures(series) -> dict[str, Figure]`.
    """

    runs: str
    draws: str
    trials: int


STUDIES = {
    "analytic": PaperStudy("onera_as.reproduce.analytic", "onera_as.report.analytic_figures", 100),
    "wrench": PaperStudy("onera_as.reproduce.wrench", "onera_as.report.wrench_figures", 200),
}


def reproduce_study(
    study: str,
    out: str | PathLike[str] | None = None,
    *,
    trials: int | None = None,
    seed: int = 0,
    quiet: bool = False,
) -> Reproduction:
    """Run one of the paper's studies, and draw its figures into the folder `out` if given."""
    if study not in STUDIES:
        raise InputError(
            f"There is no study '{study}'.{suggestion(study, STUDIES)} "
            f"Choose from {', '.join(STUDIES)}."
        )
    if trials is not None and trials < FEWEST_TRIALS:
        raise InputError(f"trials is {trials}. Give {FEWEST_TRIALS} or more.")
    if seed < 0:
        raise InputError(f"seed is {seed}. Give 0 or more.")
    if out is not None:
        Path(out).mkdir(parents=True, exist_ok=True)  # a bad path should fail before the work
    chosen = STUDIES[study]
    result: Reproduction = import_module(chosen.runs).run(
        trials or chosen.trials, seed, Progress(quiet)
    )
    if out is None:
        return result
    files = []
    for name, figure in import_module(chosen.draws).figures(result.series).items():
        files.append(Path(out, f"{study}-{name}.png"))
        figure.savefig(files[-1], dpi=110)
    return replace(result, figures=tuple(files))
