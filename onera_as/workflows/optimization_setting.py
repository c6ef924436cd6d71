"""What a source tells an optimisation: its bounds, its baseline, its limits and its surrogates."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from onera_as.analysis.checks.fitness import fitness_warnings
from onera_as.analysis.checks.run_records import gradient_check, run_warnings
from onera_as.analysis.sources import Source
from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.geometry.thickness import Thickness, section_thickness
from onera_as.inputs import Box
from onera_as.optimize.problem import Problem
from onera_as.optimize.reduced.region import LinearConstraints, baseline_of
from onera_as.optimize.search.prediction import Setting
from onera_as.optimize.surrogates.surrogate import Surrogate, fit_surrogate
from onera_as.study.su2_study import Su2Study
from onera_as.su2.case.domain import load_mesh
from onera_as.tables import schema
from onera_as.tables.pairing import Samples, pair

DEFAULT_THICKNESS = 0.95
_LARGEST_THICKNESS = 3.0


def setting_of(
    source: Source,
    minimize: str | None,
    maximize: str | None,
    subject_to: str | Iterable[str],
    thickness: float | None,
) -> tuple[Setting, Thickness | None, list[str]]:
    """Also the sections' thickness where the source has a lattice, and the warnings."""
    table = source.table
    samples = {name: pair(table, name) for name in schema.outputs_with_gradients(table)}
    problem = Problem.of(samples, minimize, maximize, subject_to)
    checks = {name: check for name in problem.outputs if (check := gradient_check(table, name))}
    # Without the timings, since what low fidelity saves is no concern of an optimum.
    warnings = [*run_warnings(table.drop(columns="seconds", errors="ignore"), checks)]
    warnings += source.warnings

    box = source.inputs if isinstance(source.inputs, Box) else _range_of(source, samples.values())
    if box is not source.inputs:
        warnings.append(
            "The variables have no bounds, so each is kept within its range in the table. "
            "Give --bounds for others."
        )
    sections = _sections(source, thickness)
    if isinstance(source.study, Su2Study) and sections is None and thickness is None:
        warnings.append("The FFD box holds no closed section, so thickness is not limited.")
    limits = _limits(sections, DEFAULT_THICKNESS if thickness is None else thickness, box)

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
    baseline, names = _baseline(source, box), source.variable_names
    return Setting(problem, box, limits, baseline, surrogates, names), sections, warnings


def _surrogate(samples: Samples, box: Box) -> Surrogate:
    surrogate, name = fit_surrogate(samples, box), samples.high.output
    if not np.isfinite(samples.high.values).any():
        raise InputError(
            f"The table has gradients of {name} but no high-fidelity values, and an optimum needs "
            f"both. Add a column '{name}'."
        )
    return surrogate


def _range_of(source: Source, samples: Iterable[Samples]) -> Box:
    sets = [rows.x for each in samples for rows in (each.high, each.low_extra)]
    x = np.vstack(sets)
    if not x.size or not np.isfinite(x).all():
        raise InputError("The table has no usable rows with a design x. Check its columns.")
    # A variable that never changes keeps its value, in a box that is not quite flat.
    pad = np.where(np.ptp(x, axis=0) == 0, 1e-12 * (1 + np.abs(x[0])), 0)
    return Box(x.min(axis=0) - pad, x.max(axis=0) + pad)


def _baseline(source: Source, box: Box) -> Array:
    if isinstance(source.study, Su2Study):
        return np.zeros_like(box.lower)
    return baseline_of(box) if source.inputs in (None, box) else source.inputs.centre


def _sections(source: Source, thickness: float | None) -> Thickness | None:
    if thickness is not None and not 0 <= thickness <= _LARGEST_THICKNESS:
        raise InputError(
            f"thickness is {thickness:g}. Give a share of the undeformed thickness, such as 0.95, "
            "or 0 for no limit."
        )
    study, sections = source.study, None
    if isinstance(study, Su2Study):
        try:
            mesh = load_mesh(study, source.folder or Path())
        except InputError as error:
            if thickness == 0:
                return None
            raise InputError(
                f"{error} The thickness limit needs the mesh; --thickness 0 does without."
            ) from error
        markers = (
            [m for m in names if m in mesh.markers]
            for names in (study.mesh.walls, study.moving_markers)
        )
        found = section_thickness(
            mesh, next(markers), next(markers), study.ffd.lattice, study.ffd.unit_move
        )
        sections = found if found.labels else None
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
