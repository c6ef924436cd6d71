"""The errors a user can act on. Anything else that is raised is a defect of ours."""

from collections.abc import Iterable
from difflib import get_close_matches


class OneraAsError(Exception):
    """A failure whose message says what went wrong and what to do about it."""


class InputError(OneraAsError, ValueError):
    """Bad input or a missing prerequisite; the command line exits with 2."""


class RunError(OneraAsError, RuntimeError):
    """A run or a check failed; the command line exits with 1."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """' Did you mean ...?' for the known name nearest to `word`, or '' if none is near."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1)
    return f" Did you mean '{by_lower_case[nearest[0]]}'?" if nearest else ""
