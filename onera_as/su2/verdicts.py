"""Judging a stage by its numbers, since SU2 exits with 0 on wrong answers."""

import re
import signal
from dataclasses import dataclass, field

import numpy as np

from onera_as.arrays import Array
from onera_as.geometry.mesh import Mesh, inverted_cell_centres
from onera_as.models.protocol import Verdict
from onera_as.su2.case.settings import Case, StageKind, Stopping, WarmNumerics
from onera_as.su2.run.process import Ending

FLOW_RESIDUAL = "rms[Rho]"
ADJOINT_RESIDUAL = "rms[A_Rho]"

# Changes of the residual, in orders of magnitude.
DIVERGED_RISE = 3.0
REBOUND_RISE = 1.0
STALLED_FALL = 0.05
FROZEN_CHANGE = 1e-4
# A residual often climbs at first, and a short run cannot show a stall.
_START_UP_ITERATIONS = 10
_ITERATIONS_TO_SEE_A_STALL = 100
_SURFACE_TOLERANCE = 1e-3
_INTERRUPTING_SIGNALS = (signal.SIGINT, signal.SIGTERM)


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    cause: str = ""
    figures: dict[str, float] = field(default_factory=dict)


def steadier_steps(case: Case, kind: StageKind, *, warm_start: bool) -> str:
    """The remedy for this stage's divergence, which names the keys that reach it."""
    if case.warm_numerics_of(kind, warm_start=warm_start) != WarmNumerics():
        return "Remove [warm_numerics], or lower its cfl and raise its jacobian_factor"
    continuous = kind == "adjoint" and case.adjoint.kind == "continuous"
    return "Lower cfl under [flow]" + (", or cfl_factor under [adjoint]" if continuous else "")


def judge_ending(ending: Ending, log: str, slower: str) -> Judgement | None:
    """The verdict on a program that did not reach its own end; None if it did."""
    if ending.timed_out:
        cause = f"still running after {ending.seconds:.0f} s. Raise timeout under [su2]"
        return Judgement(Verdict.TIMED_OUT, cause)
    # After SIGTERM, releases later than 8.0.0 print the converged line and exit normally.
    if ending.stopped or -ending.exit_status in _INTERRUPTING_SIGNALS or "Interrupt signal" in log:
        return Judgement(Verdict.INTERRUPTED, "stopped from outside. Run the campaign again")
    if "SU2 has diverged" in log:
        return Judgement(Verdict.DIVERGED, f"SU2 reports divergence. {slower}")
    if message := re.search(r'Error in ".*\n-+\n((?s:.*?))\n-+ Error Exit', log):
        return Judgement(Verdict.ERROR, f"SU2 says: {' '.join(message[1].split())[:400]}")
    if ending.exit_status < 0:
        cause = f"killed by signal {-ending.exit_status}; 9 often means too little memory"
        return Judgement(Verdict.ERROR, f"{cause}. Try fewer jobs")
    if ending.exit_status:
        return Judgement(Verdict.ERROR, f"exit status {ending.exit_status}. See the log")
    return None


def judge_iterations(
    history: dict[str, Array], stop: Stopping, cap: int, adjoint: bool, slower: str
) -> Judgement:
    column = ADJOINT_RESIDUAL if adjoint else FLOW_RESIDUAL
    residual = history.get(column, np.empty(0))
    if not residual.size:
        return Judgement(Verdict.ERROR, f"the history has no values of {column}. See the log")
    # -inf is the logarithm of an exact zero, which is no fault.
    if (broken := np.flatnonzero(np.isnan(residual) | np.isposinf(residual))).size:
        return Judgement(
            Verdict.DIVERGED, f"the residual is NaN at iteration {broken[0]}. {slower}"
        )
    residual = np.maximum(residual, -99.0)
    figures = {"iterations": len(residual), "residual": float(residual[-1])}

    peak = int(np.argmax(residual[:_START_UP_ITERATIONS]))
    if (rise := residual[-1] - residual[peak]) > DIVERGED_RISE:
        cause = f"the residual rose by {rise:.1f} orders of magnitude. {slower}"
        return Judgement(Verdict.DIVERGED, cause, figures)
    converged = _meets(stop, history, residual)
    # A Cauchy test can pass while the residual grows, so only a residual test excuses a climb.
    excused = not adjoint or (converged and stop.cauchy is None)
    if not excused and (rise := residual[-1] - residual[peak:].min()) > REBOUND_RISE:
        cause = f"the residual climbed {rise:.1f} orders from its lowest value. {slower}"
        return Judgement(Verdict.REBOUNDING, cause, figures)
    if converged:
        return Judgement(Verdict.CONVERGED, figures=figures)
    if len(residual) < cap:
        cause = f"it ended unconverged after {len(residual)} of {cap} iterations. Run it again"
        return Judgement(Verdict.INTERRUPTED, cause, figures)
    if len(residual) >= _START_UP_ITERATIONS and np.ptp(residual[1:]) < FROZEN_CHANGE:
        cause = f"the residual never moved, so the result is the starting guess. {slower}"
        return Judgement(Verdict.ERROR, f"{cause}, or change the linear solver", figures)
    if adjoint and _has_stalled(residual):
        cause = f"the residual stopped falling at 10^{residual[-1]:.1f}"
        return Judgement(Verdict.STALLED, cause, figures)
    return Judgement(Verdict.CAPPED, figures=figures)


def _meets(stop: Stopping, history: dict[str, Array], residual: Array) -> bool:
    if stop.cauchy is None:
        return bool(residual[-1] <= stop.residual)
    changes = [values[-1] for name, values in history.items() if name.startswith("Cauchy[")]
    return len(residual) > stop.cauchy_window and bool(changes) and max(changes) < stop.cauchy


def _has_stalled(residual: Array) -> bool:
    if len(residual) < _ITERATIONS_TO_SEE_A_STALL:
        return False
    *_, third_quarter, last_quarter = np.array_split(residual, 4)
    return bool(third_quarter.mean() - last_quarter.mean() < STALLED_FALL)


def judge_gradient(gradient: Array, variables: int) -> Judgement:
    if len(gradient) != variables:
        cause = f"the file holds {len(gradient)} of {variables} components. Check the free space"
        return Judgement(Verdict.ERROR, cause)
    if bad := np.count_nonzero(~np.isfinite(gradient)):
        cause = f"{bad} of {variables} components are not finite. Look at the adjoint's history"
        return Judgement(Verdict.NAN_GRADIENT, cause)
    if not gradient.any():
        cause = "every component is zero. Check MARKER_MONITORING and SENS_REMOVE_SHARP"
        return Judgement(Verdict.ZERO_GRADIENT, cause)
    return Judgement(Verdict.CONVERGED)


def judge_cells(mesh: Mesh, moved: Array) -> Judgement:
    if len(centres := inverted_cell_centres(mesh, moved)):
        place = ", ".join(f"{coordinate:.3f}" for coordinate in centres[0])
        cause = f"{len(centres)} cells are inverted, the first near ({place}). Narrow the [bounds]"
        return Judgement(Verdict.INVERTED_CELLS, cause)
    return Judgement(Verdict.CONVERGED)


def judge_deformation(mesh: Mesh, moved: Array, surface: np.ndarray, expected: Array) -> Judgement:
    """`expected` is how the lattice should have moved the points numbered in `surface`."""
    if moved.shape != mesh.points.shape:
        return Judgement(Verdict.ERROR, f"the mesh has {len(moved)} of {len(mesh.points)} points")
    if not (cells := judge_cells(mesh, moved)).verdict.usable:
        return cells
    miss = np.abs(moved[surface] - mesh.points[surface] - expected).max()
    round_off = 1e-7 * np.ptp(mesh.points[surface])
    if miss > _SURFACE_TOLERANCE * np.abs(expected).max() + round_off:
        cause = f"the surface is {miss:.2g} away from where the design puts it"
        return Judgement(Verdict.ERROR, f"{cause}. Check the box and any DEFORM_ options")
    return Judgement(Verdict.CONVERGED)
