"""Analysing a source, and writing the result as one HTML page."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from onera_as.analysis.analyze import analyze
from onera_as.analysis.result import Analysis
from onera_as.analysis.sources import BoundsLike, GaussianLike, SourceLike, load_source
from onera_as.errors import InputError
from onera_as.files import write_text
from onera_as.optimize.result import Optimum
from onera_as.optimize.search.directions import Directions
from onera_as.progress import Progress
from onera_as.subspace.result import Estimator
from onera_as.workflows.optimization import stored_optimum

# The page's head has this, which tells an earlier report from a file that must not be lost.
_OUR_MARK = b'<meta name="generator" content="onera-as '
_HEAD_BYTES = 1000


@dataclass(frozen=True, eq=False)
class Report:
    """`findings` and `warnings` are the page's opening words, and `sections` what follows."""

    path: Path
    findings: tuple[str, ...]
    warnings: tuple[str, ...]
    sections: tuple[str, ...]
    analysis: Analysis

    def __repr__(self) -> str:
        return f"<Report {self.path}>"

    def to_json(self) -> dict[str, Any]:
        """What `report --json` prints."""
        lists = {name: list(getattr(self, name)) for name in ("findings", "warnings", "sections")}
        return {"path": str(self.path), **lists}


def write_report(
    source: SourceLike,
    path: str | PathLike[str],
    *,
    title: str | None = None,
    low: SourceLike | None = None,
    bounds: BoundsLike | None = None,
    gaussian: GaussianLike | None = None,
    outputs: str | Sequence[str] | None = None,
    dimension: int | None = None,
    estimator: Estimator | None = None,
    psd: bool = False,
    bootstrap: int = 500,
    confidence: float = 0.95,
    minimize: str | None = None,
    maximize: str | None = None,
    subject_to: str | Iterable[str] = (),
    thickness: float | None = None,
    directions: Directions = "aimed",
    optimum: Optimum | None = None,
    seed: int = 0,
    quiet: bool = False,
) -> Report:
    """Write one self-contained page on a campaign, a run tree or a table. It starts no run.

    `low` to `confidence` are as for `analyze`, but an output with too few rows for the bootstrap
    goes without intervals. `minimize` to `directions` are as for `optimize_design`, and add the
    optimum with any runs that the campaign holds for it. `optimum` adds one that you have.
    """
    from onera_as.report.page import make_page
    from onera_as.report.sections.finding import can_be_resampled  # loads matplotlib

    _require_free_place(path := Path(path))
    loaded = load_source(source, low=low, bounds=bounds, gaussian=gaussian)
    has_problem = bool(minimize or maximize or subject_to) or thickness is not None
    _require_fitting(optimum, len(loaded.variable_names), has_problem)
    analyzed = partial(
        analyze,
        loaded,
        dimension=dimension,
        estimator=estimator,
        psd=psd,
        confidence=confidence,
        seed=seed,
        quiet=quiet,
    )
    analysis = analyzed(outputs=outputs)
    if has_problem:
        optimum = stored_optimum(
            loaded,
            minimize=minimize,
            maximize=maximize,
            subject_to=subject_to,
            thickness=thickness,
            dimension=dimension,
            directions=directions,
            seed=seed,
        )
    ample = [name for name, subspace in analysis.subspaces.items() if can_be_resampled(subspace)]
    if bootstrap and ample:
        analysis = _updated(analysis, analyzed(outputs=ample, bootstrap=bootstrap))
    page = make_page(analysis, optimum, title, seed, Progress(quiet))
    write_text(path, page.html)
    anchors = tuple(section.anchor for section in page.sections)
    return Report(path, tuple(map(str, page.findings)), tuple(page.warnings), anchors, analysis)


def _require_free_place(path: Path) -> None:
    """Only an earlier report is written over, so no source is, under whatever name."""
    if path.is_dir() or path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path} cannot take the report, a web page. Give a name like wing.html.")
    if path.exists() and not (path.is_file() and _is_empty_or_report(path)):
        raise InputError(f"{path} exists and is no report. Remove it, or give another name.")


def _is_empty_or_report(path: Path) -> bool:
    with path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    return not head or _OUR_MARK in head


def _require_fitting(optimum: Optimum | None, variables: int, has_problem: bool) -> None:
    if optimum and has_problem:
        raise InputError("Give an optimum, or a problem with minimize or maximize, and not both.")
    if optimum and len(optimum.x) != variables:
        raise InputError(
            f"The optimum has {len(optimum.x)} variables and the source {variables}. "
            "Give the source that was optimised."
        )


def _updated(analysis: Analysis, resampled: Analysis) -> Analysis:
    return replace(
        analysis,
        subspaces=analysis.subspaces | resampled.subspaces,
        warnings=tuple(dict.fromkeys([*analysis.warnings, *resampled.warnings])),
    )
