"""From a prediction and the runs made for it to an Optimum, with every doubt stated."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from onera_as.arrays import Array
from onera_as.geometry.thickness import Thickness
from onera_as.optimize.reduced.region import design_at
from onera_as.optimize.reduced.variables import ReducedVariables
from onera_as.optimize.result import Candidate, Optimum
from onera_as.optimize.search.directions import holding
from onera_as.optimize.search.inequalities import inequalities_of
from onera_as.optimize.search.prediction import MOST_BY_DEFAULT, Prediction, Setting
from onera_as.optimize.search.trust_region import Trial

_ROUND_OFF = 1e-6


def predicted_optimum(
    setting: Setting,
    prediction: Prediction,
    directions: str,
    thickness: Thickness | None,
    warnings: Sequence[str],
) -> Optimum:
    box = setting.box
    variables = ReducedVariables(prediction.basis, box.lower, box.upper, setting.limits)
    best = design_of(setting, thickness, design_at(box, prediction.z))
    baseline = design_of(setting, thickness, setting.baseline)
    reach = _reach(setting, variables.basis, box.to_normalized(best.x))
    doubts = tuple(dict.fromkeys([*warnings, *_fit_warnings(setting), *_reach_warnings(reach)]))
    return Optimum(
        best, baseline, best, variables, directions, reach, "predicted", (), (), doubts, setting
    )


def design_of(setting: Setting, thickness: Thickness | None, x: Array) -> Candidate:
    return Candidate(x, setting.predict(x), float(thickness.ratios(x).min()) if thickness else None)


def run_design(
    setting: Setting, thickness: Thickness | None, trial: Trial, own: float, spent: float
) -> Candidate:
    """`own` is the run's core time, and `spent` that of everything up to its end."""
    run = trial.evaluation
    return replace(
        design_of(setting, thickness, trial.x),
        verified=dict(run.values) if run.status.usable else None,
        status=str(run.status),
        seconds=run.seconds,
        core_seconds=own,
        spent_core_seconds=spent,
    )


def with_runs(
    optimum: Optimum, runs: Sequence[Candidate], ending: str, *, widening: bool = False
) -> Optimum:
    """`runs` are those of the baseline, of the first optimum, and of any steps.

    After `widening`, the reduced variables are changed so that they hold the answer.
    """
    setting, baseline, table_optimum = optimum._setting, runs[0], runs[:2][-1]
    inequalities = inequalities_of(setting.problem, baseline.verified or {}, setting.scales)
    # A prediction sits on its bounds, so round-off alone would decide whether it meets them.
    tolerance = _ROUND_OFF if ending == "verified" else 0.0

    def merit(design: Candidate) -> tuple[float, float]:
        values = design.verified or {}
        shortfall = sum(max(0.0, -inequality.at(values)) for inequality in inequalities)
        return shortfall, setting.cost_factor * values[optimum.objective]

    best = table_optimum
    if ending != "verified":
        eligible = runs if setting.reaches_baseline(widening) else runs[1:]
        best = min((run for run in eligible if run.verified), key=merit, default=best)
    missed = [
        m.constraint for m in inequalities if best.verified and m.at(best.verified) < -tolerance
    ]
    result = replace(
        optimum,
        design=best,
        variables=_holding(optimum, best.x) if widening else optimum.variables,
        baseline=baseline,
        table_optimum=table_optimum,
        ending=ending,
        runs=tuple(runs),
        unmet=tuple(dict.fromkeys(map(str, missed))),
    )
    # Once the answer has been run, how far it lies from the data no longer matters.
    moot = set(_reach_warnings(optimum.reach)) if best.verified else set()
    kept = [warning for warning in optimum.warnings if warning not in moot]
    return replace(result, warnings=(*kept, *_run_warnings(result)))


def _holding(optimum: Optimum, x: Array) -> ReducedVariables:
    setting, basis = optimum._setting, optimum.variables.basis
    most = min(basis.shape[1] + 1, MOST_BY_DEFAULT, len(x))
    basis = holding(basis, setting.region, setting.box.to_normalized(x), most)
    return ReducedVariables(basis, setting.box.lower, setting.box.upper, setting.limits)


def _reach(setting: Setting, basis: Array, z: Array) -> float:
    """The optimum's Mahalanobis distance in y, over that of the farthest row."""
    y = setting.surrogates[setting.problem.objective].designs @ basis
    offsets = np.vstack([y, z @ basis]) - y.mean(axis=0)
    covariance = offsets[:-1].T @ offsets[:-1] / len(y) + _ROUND_OFF * np.eye(y.shape[1])
    squares = (offsets * np.linalg.solve(covariance, offsets.T).T).sum(axis=1)
    return float(np.sqrt(squares[-1] / max(squares[:-1].max(), _ROUND_OFF)))


def _reach_warnings(reach: float) -> Iterator[str]:
    if reach > 1 + _ROUND_OFF:
        yield (
            f"The predicted optimum lies outside the data, {reach:.2f} times as far out as the "
            "farthest row, where the cross-validated error does not hold. Verify it by a real run."
        )


def _fit_warnings(setting: Setting) -> Iterator[str]:
    for name in setting.problem.outputs:
        fit = setting.surrogates[name]
        if fit.high_rows == 1:  # the surrogate of a bare study, whose answer is always run
            continue
        if fit.error is None:
            yield f"{name}: one high-fidelity value is too few to test the surrogate's values."
        elif fit.is_poor:
            yield (
                f"{name}: the surrogate is poor. Its cross-validated error is {fit.error:.3g}, and "
                f"the values spread by {fit.spread:.3g}. Add rows, or check the gradients."
            )


def _run_warnings(optimum: Optimum) -> Iterator[str]:
    best, values = optimum.design, optimum.verified
    if failed := sum(run.verified is None for run in optimum.runs):
        yield f"{failed} of {len(optimum.runs)} runs failed; `runs` in the JSON has their verdicts."
    if values is None:
        yield f"The design is NOT verified: its run failed ({best.status})."
        return
    for constraint in optimum._setting.problem.constraints:
        if str(constraint) in optimum.unmet:
            remedy = "Steps on real runs" if optimum.ending == "verified" else "More runs"
            stuck = optimum.ending == "stalled"
            yield (
                f"The verified design does NOT meet '{constraint}': its {constraint.output} is "
                f"{values[constraint.output]:.6g}, against "
                f"{constraint.level(optimum.baseline.verified or {}):.6g}. "
            ) + ("Relax it, or widen the search." if stuck else f"{remedy} may mend that.")
    if best is optimum.baseline:
        yield "No run was better than the baseline and met the constraints, so it is the answer."
    if best.status != "converged":
        yield f"The run of the final design ended as {best.status}, so its values are less sure."
