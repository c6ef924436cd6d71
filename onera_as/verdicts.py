"""The one list of the ways in which a run can end."""

from enum import StrEnum


class Verdict(StrEnum):
    """How a stage or a whole run ended. The usable ones come first, from best to worst.

    An adjoint whose residual stops falling has STALLED near its target, and is STUCK far above
    it. UNCHECKED is for a run that left too little to tell.
    """

    CONVERGED = "converged"
    UNCHECKED = "unchecked"
    CAPPED = "capped"
    STALLED = "stalled"
    STUCK = "stuck"
    REBOUNDING = "rebounding"
    DIVERGED = "diverged"
    NAN_GRADIENT = "nan_gradient"
    ZERO_GRADIENT = "zero_gradient"
    INVERTED_CELLS = "inverted_cells"
    INTERRUPTED = "interrupted"
    TIMED_OUT = "timed_out"
    ERROR = "error"

    @property
    def usable(self) -> bool:
        return self in (Verdict.CONVERGED, Verdict.UNCHECKED, Verdict.CAPPED, Verdict.STALLED)


def worst(*verdicts: Verdict) -> Verdict:
    return max(verdicts, key=list(Verdict).index)
