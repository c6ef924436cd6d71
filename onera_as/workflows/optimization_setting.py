"""What a source tells an optimisation: its bounds, its baseline, its limits and its surrogates."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from onera_as.analysis.analyze import analyze
from onera_as.analysis.checks.fitness import fitness_warnings
from onera_as.analysis.checks.run_records import run_warnings
from onera_as.analysis.sources import RECORDED_TABLE, Source, SourceLike, load_source
from onera_as.arrays import Array
from onera_as.campaign.folder import Campaign
from onera_as.campaign.gradient_check import read_check
from onera_as.campaign.tasks import sampled_tasks
from onera_as.errors import InputError
from onera_as.geometry.thickness import Thickness
from onera_as.inputs import Box, Inputs
from onera_as.optimize.problem import Problem
from onera_as.optimize.reduced.region import LinearConstraints, baseline_of
from onera_as.optimize.search.directions import JointSubspace, joined
from onera_as.optimize.search.prediction import Setting
from onera_as.optimize.search.trust_region import Trial
from onera_as.optimize.surrogates.ridge import Data
from onera_as.optimize.surrogates.surrogate import Surrogate, fit_surrogate, fit_to_low
from onera_as.study.file import STUDY_FILE
from onera_as.su2.case.domain import load_mesh
from onera_as.subspace.result import Estimator
from onera_as.tables import schema
from onera_as.tables.pairing import Rows, Samples, pair

DEFAULT_THICKNESS = 0.95
_LARGEST_THICKNESS = 3.0
# A bare study's Gaussian variables stay within this many standard deviations of their mean.
_DEVIATIONS = 3.0


@dataclass(frozen=True)
class Goal:
    """What the caller asks for, as `optimize_design` takes it."""

    minimize: str | None = None
    maximize: str | None = None
    subject_to: str | Iterable[str] = ()
    thickness: float | None = None

    def with_defaults(self, source: Source) -> "Goal":
        """Without an objective, the study's own goal fills in all that was not given."""
        if source.study is None or self.minimize is not None or self.maximize is not None:
            return self
        given = {"subject_to": self.subject_to or None, "thickness": self.thickness}
        own: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
        return Goal(**source.study.optimization_defaults() | own)


def load_any(source: SourceLike, **options: Any) -> Source:
    """As `load_source`, but a study with no finished runs gives a table without rows."""
    if isinstance(source, Source) and source.table.empty and source.campaign is not None:
        bare = source
    elif (campaign := _unrun_campaign(source)) and options.get("low") is None:
        study, check = campaign.study, read_check(campaign.store.check_file)
        names = schema.numbered("x", len(study.inputs.centre))
        table = pd.DataFrame(columns=["design", "fidelity", "status", *names])
        doubts = (
            () if check else ("The gradients have not been checked: `onera-as check-gradients`.",)
        )
        bare = Source(
            table, study, study.inputs, doubts, campaign, (), campaign.folder, gradient_check=check
        )
    else:
        return load_source(source, **options)
    if (bounds := options.get("bounds")) is None:
        return bare
    # Bounds are read as for any table of these variables.
    names = schema.x_columns(bare.table)
    row = dict.fromkeys([*names, *schema.numbered("d_f", len(names))], 1.0)
    like = pd.DataFrame([{"design": 1, "fidelity": "high", "status": "converged", **row}])
    return replace(
        bare, inputs=load_source(like, bounds=bounds, decimal=options.get("decimal")).inputs
    )


def _unrun_campaign(source: SourceLike) -> Campaign | None:
    if not isinstance(source, str | PathLike):
        return None
    if Path(source).name != STUDY_FILE and not Path(source, STUDY_FILE).is_file():
        return None
    campaign = Campaign.open(source)
    if (campaign.folder / RECORDED_TABLE).is_file() and not campaign.store.has_results:
        return None
    return None if any(map(campaign.store.load, sampled_tasks(campaign.study))) else campaign


def is_bare(source: Source) -> bool:
    """Whether it is a campaign with too few high-fidelity rows for a surrogate."""
    table = source.table
    usable = (table["fidelity"] == "high") & table["status"].isin(schema.USABLE_STATUSES)
    return source.campaign is not None and usable.sum() < 2


def setting_of(source: Source, goal: Goal) -> tuple[Setting, Thickness | None, list[str]]:
    """Also the sections' thickness where the source has any, and the warnings.

    The setting of a bare study has no surrogates until `with_first_runs` gives it some.
    """
    table, study, goal = source.table, source.study, goal.with_defaults(source)
    samples = {}
    if study is None or not is_bare(source):
        samples = {name: pair(table, name) for name in schema.outputs_with_gradients(table)}
    outputs = study.output_names if study and not samples else tuple(samples)
    problem = Problem.of(outputs, goal.minimize, goal.maximize, goal.subject_to)
    # Without the timings, since what low fidelity saves is no concern of an optimum.
    untimed = table.drop(columns=["seconds", "core_seconds"], errors="ignore")
    warnings = [*run_warnings(untimed, source.checks_of(problem.outputs), source.study)]
    warnings += [w for w in source.warnings if samples or "have not finished" not in w]

    if isinstance(source.inputs, Box):
        box = source.inputs
    else:
        box = _range_of(samples.values()) if samples or not study else _likely(study.inputs)
        within = "its range in the table" if samples else f"{_DEVIATIONS:g} standard deviations"
        warnings.append(
            f"The variables have no bounds, so each is kept within {within}. "
            "Give --bounds for others."
        )
    sections = _sections(source, goal.thickness)
    if study and study.shape and sections is None and goal.thickness is None:
        warnings.append("The variables move no closed section, so thickness is not limited.")
    share = DEFAULT_THICKNESS if goal.thickness is None else goal.thickness

    surrogates = {}
    for name, rows in samples.items():
        if name in problem.outputs:
            surrogates[name] = _surrogate(rows, box)
            warnings += fitness_warnings(source, rows, 1)
            if rows.dropped:
                warnings.append(f"{name}: {rows.dropped} runs without a gradient were left out.")
        else:
            with suppress(InputError):
                surrogates[name] = _surrogate(rows, box)
    baseline, names = _baseline(source, box, samples.values()), source.variable_names
    if baseline.any() and any(constraint.factor for constraint in problem.constraints):
        shown = ", ".join(f"{value:.6g}" for value in baseline[:4]) + ", ..." * (len(baseline) > 4)
        warnings.append(
            f"'baseline' means the middle of the variables' range here, x = ({shown}), and not "
            "x = 0. For another level, give the constraint a number."
        )
    limits = _limits(sections, share, box)
    return Setting(problem, box, limits, baseline, surrogates, names), sections, warnings


def with_first_runs(setting: Setting, baseline: Trial, samples: Sequence[Trial]) -> Setting:
    """The setting of a bare study, from its baseline's run and its low-fidelity samples."""
    usable, box = [trial for trial in samples if trial.evaluation.status.usable], setting.box

    def data(trials: Sequence[Trial], name: str) -> Data:
        shape, runs = (len(trials), len(box.lower)), [trial.evaluation for trial in trials]
        return Data(
            box.to_normalized(np.reshape([trial.x for trial in trials], shape)),
            np.array([run.values[name] for run in runs]),
            box.normalized_gradients(np.reshape([run.gradients[name] for run in runs], shape)),
        )

    names = baseline.evaluation.gradients
    surrogates = {name: fit_to_low(data([baseline], name), data(usable, name)) for name in names}
    return replace(setting, surrogates=surrogates)


def high_rows(source: Source, setting: Setting) -> tuple[dict[str, Data], list[Any]]:
    """The high-fidelity rows that have all of the problem's outputs, and their designs' labels."""
    table, box = source.table, setting.box
    table = table[(table["fidelity"] == "high") & table["status"].isin(schema.USABLE_STATUSES)]
    for name in setting.problem.outputs:
        numbers = table[[name, *schema.gradient_columns(table, name)]].to_numpy(float)
        table = table[np.isfinite(numbers).all(axis=1)]
    each = {name: Rows(table, name) for name in setting.problem.outputs}
    data = {
        name: Data(box.to_normalized(rows.x), rows.values, box.normalized_gradients(rows.gradients))
        for name, rows in each.items()
    }
    return data, table["design"].tolist()


def estimated_subspace(
    source: Source, setting: Setting, estimator: Estimator | None
) -> JointSubspace:
    """The subspaces that `analyze` gives for the problem's outputs, joined and taken to z."""
    analysis = analyze(source, outputs=setting.problem.outputs, estimator=estimator, quiet=True)
    parts = []
    for subspace in analysis.subspaces.values():
        directions = subspace.eigenvectors
        if source.inputs is not setting.box:
            # A direction is a gradient, so it changes its coordinates as one does.
            chain = np.eye(len(directions))
            chain = source.inputs.normalized_gradients(chain) if source.inputs else chain
            physical = np.linalg.lstsq(chain.T, directions, rcond=None)[0]
            directions = setting.box.normalized_gradients(np.asarray(physical.T, dtype=float)).T
        parts.append((subspace.eigenvalues[: directions.shape[1]], directions))
    return joined(parts, sum(one.suggested_dimension for one in analysis.subspaces.values()))


def _surrogate(samples: Samples, box: Box) -> Surrogate:
    surrogate, name = fit_surrogate(samples, box), samples.high.output
    if not np.isfinite(samples.high.values).any():
        raise InputError(
            f"The table has gradients of {name} but no high-fidelity values, and an optimum needs "
            f"both. Add a column '{name}'."
        )
    return surrogate


def _range_of(samples: Iterable[Samples]) -> Box:
    sets = [rows.x for each in samples for rows in (each.high, each.low_extra)]
    x = np.vstack(sets)
    if not x.size or not np.isfinite(x).all():
        raise InputError("The table has no usable rows with a design x. Check its columns.")
    # A variable that never changes keeps its value, in a box that is not quite flat.
    pad = np.where(np.ptp(x, axis=0) == 0, 1e-12 * (1 + np.abs(x[0])), 0)
    return Box(x.min(axis=0) - pad, x.max(axis=0) + pad)


def _likely(inputs: Inputs) -> Box:
    deviations = np.linalg.norm(inputs.normalized_gradients(np.eye(len(inputs.centre))), axis=1)
    return Box(inputs.centre - _DEVIATIONS * deviations, inputs.centre + _DEVIATIONS * deviations)


def _baseline(source: Source, box: Box, samples: Iterable[Samples]) -> Array:
    """x = 0 for a shape, and where the table has that design, even at the edge of its range."""
    has_zero = any((~each.high.x.any(axis=1)).any() for each in samples)
    if has_zero or (source.study and source.study.shape):
        return np.zeros_like(box.lower)
    return baseline_of(box) if source.inputs in (None, box) else source.inputs.centre


def _sections(source: Source, thickness: float | None) -> Thickness | None:
    if thickness is not None and not 0 <= thickness <= _LARGEST_THICKNESS:
        raise InputError(
            f"thickness is {thickness:g}. Give a share of the undeformed thickness, such as 0.95, "
            "or 0 for no limit."
        )
    study, sections = source.study, None
    if study and (shape := study.shape) and (case := study.case()):
        try:
            mesh = load_mesh(case, source.folder or Path())
        except InputError as error:
            if thickness == 0:
                return None
            raise InputError(
                f"{error} The thickness limit needs the mesh; --thickness 0 does without."
            ) from error
        walls, moving = (
            [marker for marker in names if marker in mesh.markers]
            for names in (case.mesh.walls, case.moving_markers)
        )
        sections = shape.thickness(mesh, walls, moving)
    if thickness and sections is None:
        raise InputError(
            "A thickness limit needs a campaign whose FFD box holds closed sections. Give the "
            "campaign's folder in place of a table, or leave thickness out."
        )
    return sections


def _limits(sections: Thickness | None, share: float, box: Box) -> LinearConstraints:
    if sections is None or not share:
        return LinearConstraints.none(len(box.lower))
    # A hair inside, so that round-off does not leave the wing thinner than was asked.
    levels = np.full(len(sections.labels), share - 1 + (1e-9 if share != 1 else 0))
    names = tuple(f"thickness>={share:g} at {label}" for label in sections.labels)
    return LinearConstraints(sections.slopes / sections.baseline[:, None], levels, names)
