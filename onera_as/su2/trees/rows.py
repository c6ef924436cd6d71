"""One design at one flight condition: its values, its physical gradients and a verdict."""

from dataclasses import dataclass, field

import numpy as np

from onera_as.arrays import Array
from onera_as.su2.convergence import Targets, judge_iterations, logged_failure
from onera_as.su2.trees.folders import file_stem
from onera_as.su2.trees.logs import log_end, logged_version
from onera_as.su2.trees.results import DIFFERENCES, METHODS, Gradient, SolverRun
from onera_as.su2.trees.variables import Variables
from onera_as.tables.reading import some_of
from onera_as.tables.schema import UNCHECKED, USABLE_STATUSES

# From best to worst.
_ORDER = ("converged", UNCHECKED, "capped", "stalled")
_ROUNDING = 1e-5


@dataclass(eq=False)
class Row:
    """`last` is the flow history's last row. `faults` cost data, and `doubts` did not."""

    design: str
    x: Array
    condition: str = ""
    status: str = UNCHECKED
    last: dict[str, float] = field(default_factory=dict)
    gradients: dict[str, Array] = field(default_factory=dict)
    methods: dict[str, str] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    factors: list[str] = field(default_factory=list)
    diagnostics: dict[str, float | str | None] = field(default_factory=dict)


def fill_row(
    row: Row,
    variables: Variables,
    stages: list[SolverRun],
    gradients: list[Gradient],
    went_on: bool,
) -> Row:
    """`went_on` says that an optimiser started a later design."""
    adjoints = [stage for stage in stages if stage.is_adjoint]
    flows = [stage for stage in stages if not stage.is_adjoint]
    _take_flow(row, flows, any(gradient.values.size for gradient in gradients), went_on)
    if row.status not in USABLE_STATUSES:
        return row
    statuses = []
    causes: dict[tuple[bool, str], list[str]] = {}
    outputs = [*(g.output for g in gradients), *(stage.output for stage in adjoints)]
    for output in dict.fromkeys(filter(None, outputs) if any(outputs) else outputs):
        solved = [stage for stage in adjoints if stage.output == output]
        solved = solved or [stage for stage in adjoints if not stage.output and len(adjoints) == 1]
        found = [gradient for gradient in gradients if gradient.output == output]
        status, cause = _take_gradient(row, variables, found, solved[-1] if solved else None)
        statuses.append(status)
        if cause:
            causes.setdefault((status in USABLE_STATUSES, cause), []).append(output or "the")
    for (is_used, cause), affected in causes.items():
        (row.doubts if is_used else row.faults).append(f"{some_of(affected)} gradient: {cause}")
    if usable := [status for status in statuses if status in USABLE_STATUSES]:
        row.status = max(row.status, *usable, key=_ORDER.index)
    elif statuses:
        row.status = statuses[0]
    return row


def _take_flow(row: Row, flows: list[SolverRun], has_gradient: bool, went_on: bool) -> None:
    if len(flows) > 1:
        flows = [stage for stage in flows if _is_named_by_its_config(stage)] or flows
    if len(flows) > 1:
        places = some_of(
            stage.history.path if stage.history else stage.folder.path for stage in flows
        )
        row.doubts.append(f"no values, since each of {places} could be the flow run")
        return
    flow = flows[0] if flows else None
    log = log_end(flow.log) if flow else ""
    if flow is None or not (flow.history or log):
        cause = (flow and flow.fault) or "the flow left no history"
        row.status = (
            UNCHECKED if has_gradient else "error" if flow and flow.fault else "interrupted"
        )
        (row.doubts if has_gradient else row.faults).append(f"no values: {cause}")
        return
    # A log that stops short outweighs a later design: optimisations get restarted.
    row.status, cause = _judge(flow, log, has_gradient or (went_on and not log))
    usable = row.status in USABLE_STATUSES
    for said in filter(None, (cause, flow.fault)):
        (row.doubts if usable else row.faults).append(f"flow: {said}")
    row.diagnostics["solver_version"] = logged_version(flow.log)
    if flow.history and flow.history.residual.size:
        row.diagnostics["flow_iterations"] = flow.history.iterations
        row.diagnostics["flow_residual"] = float(flow.history.residual[-1])
    if flow.history and usable:
        row.last = flow.history.last
        if flow.config.word("TIME_DOMAIN") == "YES":
            # The adjoint of an unsteady run is of the time average.
            row.last = {k[5:]: value for k, value in row.last.items() if k.startswith("tavg_")}
    if flow.config.word("FIXED_CL_MODE") == "YES":
        row.factors.append("FIXED_CL_MODE makes every gradient one at constant lift")


def _judge(stage: SolverRun, log: str, built_upon: bool) -> tuple[str, str]:
    """A run that seems cut short, and yet was built upon, is used with a doubt."""
    targets = Targets.of(stage.config, adjoint=stage.is_adjoint)
    judged = judge_iterations(stage.history, targets, log, adjoint=stage.is_adjoint)
    if judged.verdict == "interrupted" and built_upon and not logged_failure(log):
        return UNCHECKED, f"{judged.cause}, but later work rests on it"
    return judged.verdict.value, judged.cause


def _is_named_by_its_config(stage: SolverRun) -> bool:
    stem = file_stem(stage.config, "CONV_FILENAME") or "history"
    name = stage.history.path.rpartition("/")[2].lower() if stage.history else ""
    return name.partition(".")[0] in (stem, "history_direct")


def _take_gradient(
    row: Row, variables: Variables, found: list[Gradient], adjoint: SolverRun | None
) -> tuple[str, str]:
    found = sorted(found, key=lambda g: (not g.values.size, METHODS.index(g.method)))
    best, count = found[0] if found else None, len(variables.x)
    status, cause = row.status, ""
    if adjoint and not (best and best.method == DIFFERENCES):
        status, cause = _judge(adjoint, log_end(adjoint.log), bool(best))
        cause = cause or adjoint.fault
    if status not in USABLE_STATUSES:
        return status, cause
    if best is None:
        return "interrupted", "the adjoint was started, and left no gradient"
    if best.fault:
        return "error", best.fault
    if len(best.values) != count:
        cause = f"{best.path} holds {len(best.values)} of {count} components"
        return "interrupted" if len(best.values) < count else "error", cause
    if bad := np.count_nonzero(~np.isfinite(best.values)):
        return "nan_gradient", f"{bad} of {count} components in {best.path} are not finite"
    if not best.values.any():
        return "zero_gradient", f"every component in {best.path} is zero"
    for rival in (g for g in found[1:] if g.method == best.method and len(g.values) == count):
        if not np.allclose(rival.values, best.values, rtol=_ROUNDING, atol=0):
            return "error", f"{best.path} and {rival.path} differ. Keep one"
    if best.method == DIFFERENCES:
        factor = variables.difference_factor
    elif (factor := variables.adjoint_factor * _weight(row, best, adjoint)).any():
        cause = cause or next((g.fault for g in found if g.fault), "")
    else:
        return "error", "OBJECTIVE_WEIGHT is 0"
    row.gradients[best.output], row.methods[best.output] = best.values / factor, best.method
    return status, cause


def _weight(row: Row, gradient: Gradient, adjoint: SolverRun | None) -> float:
    """The weight that SU2 has put on a single objective."""
    config = adjoint.config if adjoint and adjoint.config.options else gradient.config
    weights = config.numbers("OBJECTIVE_WEIGHT")
    if gradient.output == "combo":
        terms = zip(config.words("OBJECTIVE_FUNCTION"), weights, strict=False)
        formula = " ".join(f"{weight:+g} {name}" for name, weight in terms)
        row.factors.append(f"combo is the weighted sum {formula}".strip())
        return 1.0
    if weights and weights[0] != 1:
        row.factors.append(
            f"OBJECTIVE_WEIGHT {weights[0]:g} divides the {gradient.output} gradient"
        )
    return weights[0] if weights else 1.0
