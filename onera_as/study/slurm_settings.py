"""The [slurm] table of a study file. None of it decides a result."""

import math
import re
from typing import Annotated, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, field_validator

from onera_as.study_section import Count, Names, PositiveCount, Section

_OWN_KEY = "give it by the key of that name under [slurm]"
_MANAGED_OPTIONS = {
    **dict.fromkeys(("partition", "account", "time"), _OWN_KEY),
    "ntasks": "it follows ranks under [su2]",
    **dict.fromkeys(
        ("array", "dependency", "kill-on-invalid-dep", "job-name", "signal", "wrap", "wait"),
        "the toolkit needs it to follow its jobs",
    ),
    "clusters": "set SLURM_CLUSTERS, which squeue heeds as well",
    **dict.fromkeys(("output", "error", "open-mode"), "the logs go to slurm/ in the campaign"),
}
_SECONDS_IN = {"d": 86400, "h": 3600, "m": 60, "s": 1}
# Slurm's spellings of a time, with each number written as 0, and the units of those numbers.
_TIME_FORMS = {"0": "m", "0:0:0": "hms", "0-0": "dh", "0-0:0": "dhm", "0-0:0:0": "dhms"}


def _one_line(text: str) -> str:
    if not text.strip() or re.search(r"[\x00-\x1f\\]", text):
        raise ValueError("must be one line of text without \\, which sbatch reads as syntax")
    return text


def _number_as_text(value: object) -> object:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _switch_or_text(value: object) -> bool | str:
    if not isinstance(value, str | int):
        raise ValueError("must be text, a whole number, true or false")
    return value if isinstance(value, bool) else _one_line(str(value))


def _minutes(value: object) -> int:
    """From minutes, or from any of Slurm's spellings."""
    text = str(value).strip()
    form = re.sub("[0-9]+", "0", text)
    if form == "0:0":
        raise ValueError(f'is minutes and seconds to Slurm. Write "{text}:00" or "0:{text}"')
    if form not in _TIME_FORMS:
        raise ValueError('must be minutes, "hours:minutes:seconds" or "days-hours"')
    parts = zip(re.split("[-:]", text), _TIME_FORMS[form], strict=True)
    return math.ceil(sum(int(number) * _SECONDS_IN[unit] for number, unit in parts) / 60)


Text: TypeAlias = Annotated[str, BeforeValidator(_number_as_text), AfterValidator(_one_line)]


class SlurmSettings(Section):
    """How a campaign's jobs are submitted. `time` is held in minutes."""

    partition: Text | None = None
    """As for `sbatch`."""
    account: Text | None = None
    """As for `sbatch`."""
    time: Annotated[int, Field(ge=1), BeforeValidator(_minutes)] | None = None
    """The limit of each job, in minutes or as `"h:m:s"` or `"d-h:m:s"`. It must exceed one flow or
    adjoint solution."""
    setup: Names = ()
    """Shell lines that start each job. They are the only text that a shell gets to read."""
    max_jobs: PositiveCount | None = None
    """The most jobs at a time. `--jobs` overrides it."""
    runs_per_job: PositiveCount = 1
    """Raise it for short runs. It rises by itself to keep an array within 1,000 jobs."""
    retries: Count = 3
    """Further attempts at a run whose job ends early."""
    options: dict[str, Annotated[bool | str, PlainValidator(_switch_or_text)]] = Field(
        default_factory=dict
    )
    """Other `sbatch` options, by their long names, such as `{ nodes = 2 }`."""

    @field_validator("options")
    @classmethod
    def _free_options(cls, options: dict[str, bool | str]) -> dict[str, bool | str]:
        named = {name.removeprefix("--").replace("_", "-"): v for name, v in options.items()}
        for name in named:
            if not re.fullmatch(r"[a-z][a-z-]+", name):
                raise ValueError(f"{name!r} is not the long name of an sbatch option")
            if name in _MANAGED_OPTIONS:
                raise ValueError(f"{name} cannot be set here; {_MANAGED_OPTIONS[name]}")
        return {name: value for name, value in named.items() if value is not False}
