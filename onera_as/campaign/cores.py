"""How many runs fit on this machine. MPI ranks wait by spinning, so each needs a real core."""

import os
from collections.abc import Callable
from pathlib import Path

import psutil

from onera_as.study.base import Study

_CPU_FOLDER = Path("/sys/devices/system/cpu")


def physical_cores() -> int:
    """Those that this process may use, with the hardware threads of a core counted once."""
    try:
        siblings = "topology/thread_siblings_list"
        allowed = psutil.Process().cpu_affinity() or []
        return len({(_CPU_FOLDER / f"cpu{cpu}" / siblings).read_bytes() for cpu in allowed}) or 1
    except (AttributeError, OSError):
        return psutil.cpu_count(logical=False) or 1


def jobs_that_fit(study: Study, asked: int | None, warn: Callable[[str], None]) -> int:
    """The study's number is lowered to fit, as studies move between machines; `asked` is not."""
    jobs, ranks = asked or study.run.jobs, study.ranks
    if ranks == 1:
        return jobs
    allocated = os.environ.get("SLURM_NTASKS", "")  # may lie on several machines
    cores = max(physical_cores(), int(allocated) if allocated.isdecimal() else 0)
    if jobs * ranks <= cores:
        return jobs
    fitting = asked or max(1, cores // ranks)
    remedy = (
        f"Running {fitting} at a time; --jobs overrides this."
        if fitting < jobs
        else "Unless the launcher uses other machines, lower jobs or ranks."
    )
    warn(
        f"{jobs} × {ranks} ranks need {jobs * ranks} physical cores, and {cores} are here. {remedy}"
    )
    return fitting
