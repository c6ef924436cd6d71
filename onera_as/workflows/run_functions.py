"""A campaign of the user's own Python functions, in one call."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit
from numpy.typing import ArrayLike
from pydantic import ValidationError

from onera_as.campaign.digests import digest
from onera_as.campaign.folder import Campaign
from onera_as.campaign.run import run_opened
from onera_as.campaign.status import CampaignStatus
from onera_as.campaign.tasks import Counts
from onera_as.errors import InputError
from onera_as.files import write_text
from onera_as.inputs import Box, Gaussian
from onera_as.models.fingerprint import fingerprint
from onera_as.models.functions import Function
from onera_as.models.protocol import Fidelity
from onera_as.study.base import STUDY_VERSION
from onera_as.study.file import STUDY_FILE, read_study
from onera_as.study.file_errors import explain
from onera_as.study.python_study import PythonStudy
from onera_as.study.sampling import Method
from onera_as.subspace.stopping import StoppingRule
from onera_as.workflows.until_sure import StoppingGoal, grow

_HEADING = "# Written anew by each call of onera_as.run_functions: change its arguments instead.\n"
_CHECK_STEP = 1e-3


def run_functions(
    folder: str | PathLike[str],
    high: Function,
    low: Function | None = None,
    *,
    m1: int,
    m2: int = 0,
    bounds: tuple[ArrayLike, ArrayLike] | None = None,
    gaussian: tuple[ArrayLike, ArrayLike] | None = None,
    variables: int | None = None,
    outputs: str | Sequence[str] = "f",
    seed: int = 0,
    method: Method = "random",
    block: int | None = None,
    high_version: str | None = None,
    low_version: str | None = None,
    check: bool = True,
    until_angle: float | None = None,
    core_hours: float | None = None,
    dimension: int | None = None,
    jobs: int = 1,
    retry_failed: bool = False,
    quiet: bool = False,
) -> CampaignStatus:
    """Run, resume or extend a campaign of Python functions.

    Every run is stored in `folder`, so `analyze(folder)` then needs no function.

    Parameters
    ----------
    folder : path
        The campaign's folder. Each call writes its study file anew.
    high, low : callable
        The two fidelities; `low` is optional. Each takes x and returns (value, gradient), or
        {output: (value, gradient)}.
    m1, m2 : int
        The numbers of designs at both fidelities, and of further ones for `low`.
    bounds : (lower, upper), optional
        For inputs that are uniform within them.
    gaussian : (mean, covariance), optional
        For normal inputs, in place of `bounds`.
    variables : int, optional
        The length of x. It is needed only if the distribution is given by single numbers.
    outputs : str or sequence of str
        The names of the outputs.
    seed : int
        The seed of the designs.
    method : {"random", "latin-hypercube", "sobol"}
        How the designs are drawn.
    block : int, optional
        The size of each Latin hypercube, or of each scrambling of Sobol's sequence.
    high_version, low_version : str, optional
        Stored runs are reused while a function's version stays the same. By default that is a
        digest of its own code; give a label if it depends on other code or data that may change.
    check : bool
        Compare the gradient of `high` with central differences first.
    until_angle : float, optional
        Take m1 and m2 as a pilot, and add designs until the leading directions are within so many
        degrees, as `run_until_sure` does.
    core_hours : float, optional
        With `until_angle`: the budget, in hours that the functions take.
    dimension : int, optional
        With `until_angle`: how many directions lead.
    jobs : int
        Calls at a time, in threads.
    retry_failed : bool
        Try the stored failures again.
    quiet : bool
        Show no progress.

    Returns
    -------
    CampaignStatus
        As from `campaign_status`; with `until_angle`, as from `run_until_sure`.

    Raises
    ------
    InputError
        If an argument is not valid, or the folder holds a study of another model.
    RunError
        If the first three calls of a function all fail, or the campaign is stopped.

    Examples
    --------
    >>> import tempfile, onera_as
    >>> def bowl(x):
    ...     return x @ x, 2 * x
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     onera_as.run_functions(folder, bowl, m1=5, bounds=(-1, 1), variables=3, quiet=True).done
    5
    """
    functions = _checked_functions(high, low, m2)
    if until_angle is None and (core_hours is not None or dimension is not None):
        raise InputError("core_hours and dimension go with until_angle. Give that too.")
    goal = (
        None
        if until_angle is None
        else StoppingGoal(StoppingRule(until_angle, dimension=dimension), core_hours)
    )
    labels = {"high": high_version, "low": low_version}
    distribution, smallest_scale = _distribution(bounds, gaussian, variables)
    sampling = {"m1": m1, "m2": m2, "seed": seed, "method": method, "block": block}
    document = {
        "format_version": STUDY_VERSION,
        "model": "python",
        "outputs": [outputs] if isinstance(outputs, str) else list(outputs),
        "sampling": {key: value for key, value in sampling.items() if value is not None},
        "versions": {
            fidelity: digest(fingerprint(function)) if (v := labels[fidelity]) is None else str(v)
            for fidelity, function in functions.items()
        },
        # At a design, because the centre is often a point of symmetry where wrong terms vanish.
        "check": {"enabled": check, "design": 1, "step": _CHECK_STEP * smallest_scale},
        "run": {"jobs": jobs},
        "distribution": distribution,
    }
    try:
        study = PythonStudy.model_validate(document)
    except ValidationError as error:
        raise InputError(explain(error, PythonStudy, Path("run_functions"), "")) from error
    path = Path(folder, STUDY_FILE)
    if path.exists() and not read_study(path).needs_functions:
        raise InputError(f"{path} is a study of another model. Choose another folder.")
    saved = study.model_dump(mode="json", exclude_unset=True)
    write_text(path, _HEADING + tomlkit.dumps(saved))
    campaign = replace(Campaign.open(folder), study=study.with_functions(functions))
    if goal:
        run = partial(run_opened, quiet=quiet)
        return grow(campaign, goal, Counts(m1, m2), run, retry_failed, quiet)
    return run_opened(campaign, {}, retry_failed=retry_failed, quiet=quiet)


def _checked_functions(high: Function, low: Function | None, m2: int) -> dict[Fidelity, Function]:
    if (low is None) != (m2 == 0):
        raise InputError(
            f"m2 is {m2} and low is {'missing' if low is None else 'given'}. For two fidelities "
            "give low and m2, the number of further designs for it; for one, give neither."
        )
    functions: dict[Fidelity, Function] = {"high": high}
    if low is not None:
        functions["low"] = low
    for fidelity, function in functions.items():
        if not callable(function):
            raise InputError(f"{fidelity} is a {type(function).__name__}. Give a function of x.")
    return functions


def _distribution(
    bounds: tuple[ArrayLike, ArrayLike] | None,
    gaussian: tuple[ArrayLike, ArrayLike] | None,
    variables: int | None,
) -> tuple[dict[str, Any], float]:
    """The study's table, and the least half-width or standard deviation of a variable."""
    given = gaussian if bounds is None else bounds
    if given is None or (bounds is not None and gaussian is not None):
        raise InputError("Give either bounds=(lower, upper) or gaussian=(mean, covariance).")
    try:
        first, second = (np.asarray(part, dtype=float) for part in given)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Give bounds=(lower, upper) or gaussian=(mean, covariance), in numbers: {error}."
        ) from error
    if variables is None:
        variables = max((len(part) for part in (first, second) if part.ndim), default=0)
    if not isinstance(variables, int | np.integer) or variables < 1:
        raise InputError("The number of variables is not known. Give it, as in variables=10.")
    table: dict[str, Any] = {"variables": int(variables)}
    if bounds is not None:
        box = Box.of(first, second, variables)
        table |= {"kind": "uniform", "lower": box.lower.tolist(), "upper": box.upper.tolist()}
        return table, float(box.half_widths.min())
    normal = Gaussian.of(first, second, variables)
    table |= {"kind": "gaussian", "mean": normal.centre.tolist()}
    if second.ndim == 2:
        table["covariance"] = second.tolist()
    else:
        table["variance"] = np.broadcast_to(second, variables).tolist()
    return table, float(np.sqrt((second.diagonal() if second.ndim == 2 else second).min()))
