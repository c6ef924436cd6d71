"""What a stage sets over a user's own config, and the list of what that changes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from onera_as.arrays import Array
from onera_as.su2.case import stages
from onera_as.su2.case.design_problem import FLOW_OUTPUTS
from onera_as.su2.case.physics import is_incompressible
from onera_as.su2.case.settings import Case, Stopping
from onera_as.su2.case.user_config import FLOW_KEYS, UserConfig, reason_for
from onera_as.su2.formats.config import tokens

_WARM_KEYS = {
    "cfl": "CFL_NUMBER",
    "linear_iterations": "LINEAR_SOLVER_ITER",
    "jacobian_factor": "CENTRAL_JACOBIAN_FIX_FACTOR",
}
_WHY_SET = {
    "the gradient must be that of the design, unsmoothed and on the whole surface": (
        *("SENS_REMOVE_SHARP", "SMOOTH_GRADIENT", "MARKER_PLOTTING", "VOLUME_OUTPUT"),
        *("FFD_CONTINUITY", "FFD_FIX_I", "FFD_FIX_J", "FFD_FIX_K"),
    ),
    "each stage has its own problem and objective": ("CONV_FIELD", "MARKER_MONITORING"),
}
# As a share of the surface's size. SU2_DOT and SU2_GEO take forward differences.
_STEP = 1e-6

Options = dict[str, str | None]


def stage_layer(
    case: Case, user: UserConfig, stage: stages.Stage, x: Array, *, warm_start: bool
) -> Options:
    """The options that the stage's template leaves to the config. None removes one."""
    options = _flow_keys(case)
    warm = case.warm_numerics_of(stage.kind, warm_start=warm_start)
    options |= {name: str(v) for key, name in _WARM_KEYS.items() if (v := getattr(warm, key))}
    options["DV_MARKER"] = _listed(case.moving_markers)
    if stage.kind in ("flow", "adjoint"):
        options["ITER"] = str(case.cap if warm_start else case.baseline_cap)
        options |= _iterations(case, user, stage)
    if stage.kind in ("adjoint", "projection"):
        options |= _sensitivity(case, user, stage)
    if stage.kind == "geometry" and user.config.word("GEO_MARKER", "NONE") == "NONE":
        options["GEO_MARKER"] = _listed(case.moving_markers)
    return options | _variables(case, stage, x)


def design_options(case: Case, user: UserConfig, x: Array) -> dict[str, str]:
    """The lines that give this design in the user's config, whose OPT_RELAX_FACTOR stays."""
    values = case.shape.dv_values(x) / user.config.number("OPT_RELAX_FACTOR", 1.0)
    marker = {"DV_MARKER": _listed(case.moving_markers)}
    return case.shape.dv_options() | marker | {"DV_VALUE": _numbers(values)}


def changes(user: UserConfig, rendered: Iterable[Mapping[str, str]]) -> dict[str, list[str]]:
    """The user's options that some stage does not run as they are, by the reason."""
    by_reason, every = defaultdict(list), list(rendered)
    for name, value in user.config.options.items():
        if any(tokens(options.get(name, "")) != tokens(value) for options in every):
            reasons = (reason for reason, names in _WHY_SET.items() if name in names)
            by_reason[reason_for(name) or next(reasons, "the study sets them")].append(name)
    return dict(by_reason)


def _flow_keys(case: Case) -> Options:
    given = case.flow.model_dump(exclude_unset=True, exclude_none=True)
    options: Options = {name: str(given[key]) for key, name in FLOW_KEYS.items() if key in given}
    for axis, coordinate in zip("XYZ", given.get("moment_origin", ()), strict=False):
        options[f"REF_ORIGIN_MOMENT_{axis}"] = str(coordinate)
    if "cfl_factor" in case.adjoint.model_fields_set:
        options["CFL_REDUCTION_ADJFLOW"] = str(case.adjoint.cfl_factor)
    return options


def _iterations(case: Case, user: UserConfig, stage: stages.Stage) -> Options:
    adjoint = stage.kind == "adjoint"
    unknown = "PRESSURE" if is_incompressible(user.config) else "DENSITY"
    residual = f"RMS_{'ADJ_' * adjoint}{unknown}"
    options: Options = {"CONV_FILENAME": stage.history_stem}
    options |= {"SCREEN_WRT_FREQ_INNER": "10", "OUTPUT_WRT_FREQ": "1000000"}
    options |= _stopping(case, user, case.adjoint if adjoint else case.flow, residual)
    relative = ["REL_RMS_RES"] * ("REL_" in str(options["CONV_FIELD"]))
    groups = ["ITER", "RMS_RES", *relative, "CAUCHY"]
    groups += [f"{norm}_RES" for norm in ("MAX", "BGS") if f"{norm}_" in str(options["CONV_FIELD"])]
    if adjoint:
        groups.append("SENSITIVITY")
    else:
        groups += ["AERO_COEFF", *(case.history_group(name) for name in case.flow_outputs)]
        # The history has one column for the value of any objective that lacks its own.
        for name in case.flow_outputs:
            if case.history_group(name) == "COMBO":
                options["OBJECTIVE_FUNCTION"] = FLOW_OUTPUTS[name].objective
        if fields := user.config.words("VOLUME_OUTPUT"):
            options["VOLUME_OUTPUT"] = _listed(["COORDINATES", "SOLUTION", "PRIMITIVE", *fields])
    screen = ["INNER_ITER", residual, *(["SENS_GEO"] if adjoint else ["LIFT", "DRAG"])]
    return options | {"HISTORY_OUTPUT": _listed(groups), "SCREEN_OUTPUT": _listed(screen)}


def _stopping(case: Case, user: UserConfig, given: Stopping, residual: str) -> Options:
    """The study's criterion if it has one, and else the config's that this solver can meet."""
    adjoint = "ADJ_" in residual
    options: Options = {}
    if "cauchy_window" in given.model_fields_set:
        options["CONV_CAUCHY_ELEMS"] = str(given.cauchy_window)
    if given.cauchy:
        field = "SENS_GEO" if adjoint else FLOW_OUTPUTS[case.flow_outputs[0]].objective
        return options | {"CONV_FIELD": field, "CONV_CAUCHY_EPS": str(given.cauchy)}
    if "residual" in given.model_fields_set:
        return {"CONV_FIELD": residual, "CONV_RESIDUAL_MINVAL": str(given.residual)}
    every = user.config.words("CONV_FIELD")
    fields = [name for name in every if ("_ADJ_" in name or name.startswith("SENS_")) == adjoint]
    if case.adjoint.kind == "discrete":  # its sensitivities stand still until the end
        fields = [name for name in fields if not name.startswith("SENS_")]
    relative = "REL_" * any(name.startswith("REL_") for name in every)
    return options | {"CONV_FIELD": _listed(fields or [relative + residual])}


def _sensitivity(case: Case, user: UserConfig, stage: stages.Stage) -> Options:
    options: Options = {"VOLUME_OUTPUT": None, "SMOOTH_GRADIENT": None}
    if not case.adjoint.uses_surface_formula:
        options["SENS_REMOVE_SHARP"] = None
    if case.adjoint.kind == "continuous":  # its sensitivity is read from the plotted surface
        options["MARKER_PLOTTING"] = _listed((*user.markers("PLOTTING"), *case.moving_markers))
    if marker := user.problem.markers.get(stage.output or ""):
        options["MARKER_MONITORING"] = _listed([marker])
    return options


def _variables(case: Case, stage: stages.Stage, x: Array) -> Options:
    """In the order DV_KIND, DV_PARAM, DV_VALUE, since SU2 reads each by the one before."""
    shape = case.shape
    if stage.kind == "deform":
        return {**shape.dv_options(), "DV_VALUE": _numbers(shape.dv_values(x))}
    if stage.kind not in ("projection", "geometry"):
        return {}
    options: Options = dict(shape.projection_options())
    steps = np.full(len(tokens(str(options["DV_KIND"]))), float(f"{_STEP * shape.size:.0e}"))
    unfrozen: Options = {"FFD_CONTINUITY": "USER_INPUT", **{f"FFD_FIX_{a}": None for a in "IJK"}}
    return options | {"DV_VALUE": _numbers(steps)} | unfrozen


def _listed(words: Iterable[str]) -> str:
    return f"( {', '.join(dict.fromkeys(words))} )"


def _numbers(values: Array) -> str:
    return ", ".join(repr(float(value)) for value in values)
