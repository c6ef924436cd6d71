"""How somebody's flow or adjoint run ended, from whatever is left of it."""

import math
import re

import numpy as np

from onera_as.arrays import Array
from onera_as.su2.formats.config import Config
from onera_as.su2.trees.su2_tables import History
from onera_as.su2.verdicts import DIVERGED_RISE, REBOUND_RISE, STALLED_FALL
from onera_as.tables.schema import UNCHECKED

_START_UP_ROWS = 10
_ROWS_TO_SEE_A_STALL = 100
_ERROR = re.compile(r'Error in ".*\n-+\n((?s:.*?))\n-+ Error Exit')


def judge(history: History | None, config: Config, log: str, went_on: bool) -> tuple[str, str]:
    """A status and its cause. `went_on` says that later work rests on this run.

    Where the run seems cut short and yet was built upon, it is used, and the cause says so.
    """
    if failure := _logged_failure(log) or (history and _divergence(history, config)):
        return failure
    if "All convergence criteria satisfied" in log or (history and _meets_target(history, config)):
        return "converged", ""
    if history and history.is_adjoint and (rise := _rebound(history.residual)) > REBOUND_RISE:
        return "rebounding", f"the residual climbed {rise:.1f} orders from its lowest value"
    cap = min((n for name in _CAPS if (n := config.number(name)) > 0), default=math.inf)
    if "Maximum number of iterations reached" in log or (history and history.iterations >= cap):
        if history and history.is_adjoint and _has_stalled(history.residual):
            return "stalled", f"the residual stopped falling at 10^{history.residual[-1]:.1f}"
        return "capped", ""
    if "Exit Success" in log or "Solver Exit" in log:
        return UNCHECKED, ""
    if history and (history.cut or not history.last):
        cause = "the history stops in mid-line" if history.cut else "the history is empty"
    elif log:
        cause = "the log stops before the run's end"
    elif history and cap < math.inf and _has_residual_target_only(config):
        cause = f"the history ends unconverged after {history.iterations} of {cap:g} iterations"
    else:
        return UNCHECKED, ""
    return (
        (UNCHECKED, f"{cause}, but later work rests on it") if went_on else ("interrupted", cause)
    )


_CAPS = ("ITER", "EXT_ITER")


def _logged_failure(log: str) -> tuple[str, str] | None:
    if "SU2 has diverged" in log:
        return "diverged", "SU2 reports divergence"
    if "Error Exit" in log and (message := _ERROR.search(log)):
        return "error", f"SU2 says: {' '.join(message[1].split())[:200]}"
    return ("interrupted", "stopped by a signal") if "Interrupt signal" in log else None


def _divergence(history: History, config: Config) -> tuple[str, str] | None:
    residual = history.residual
    # -inf is the logarithm of an exact zero, which is no fault.
    if not (residual < np.inf).all():
        return "diverged", f"the residual is NaN from row {np.argmin(residual < np.inf) + 1}"
    if not all(math.isfinite(history.last.get(force, 0.0)) for force in ("cd", "cl", "cdrag")):
        return "diverged", "the forces are not finite"
    if residual.size and not _meets_target(history, config):
        rise = max(residual[-1], -99) - max(residual[:_START_UP_ROWS].max(), -99)
        if rise > DIVERGED_RISE:
            return "diverged", f"the residual rose by {rise:.1f} orders of magnitude"
    return None


def _meets_target(history: History, config: Config) -> bool:
    changes = [value for name, value in history.last.items() if name.startswith("cauchy_")]
    if changes and history.iterations > config.number("CONV_CAUCHY_ELEMS", 100):
        return max(changes) < config.number("CONV_CAUCHY_EPS", 1e-10)
    if not history.residual.size or not _has_residual_target_only(config):
        return False
    last = history.residual[-1]
    fallen = history.residual.max() - last >= config.number("RESIDUAL_REDUCTION")
    floor = config.number("CONV_RESIDUAL_MINVAL", config.number("RESIDUAL_MINVAL"))
    return bool(last <= floor or fallen)


def _has_residual_target_only(config: Config) -> bool:
    """True if the first residual alone decides, which is what the history can confirm."""
    fields = config.words("CONV_FIELD")
    first = all(re.fullmatch(r"RMS_(ADJ_)?(DENSITY|PRESSURE)", field) for field in fields)
    has_target = not config.options.keys().isdisjoint(("CONV_RESIDUAL_MINVAL", "RESIDUAL_MINVAL"))
    steady = config.word("TIME_DOMAIN") != "YES"
    return first and has_target and steady and config.word("CONV_CRITERIA") != "CAUCHY"


def _rebound(residual: Array) -> float:
    if not residual.size:
        return 0.0
    after_start = np.maximum(residual[np.argmax(residual[:_START_UP_ROWS]) :], -99)
    return float(after_start[-1] - after_start.min())


def _has_stalled(residual: Array) -> bool:
    quarter = len(residual) // 4
    if len(residual) < _ROWS_TO_SEE_A_STALL or not np.isfinite(residual).all():
        return False
    return bool(
        residual[-2 * quarter : -quarter].mean() - residual[-quarter:].mean() < STALLED_FALL
    )
