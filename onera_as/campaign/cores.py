"""How many runs fit in this machine's cores and memory.

MPI ranks wait by spinning, so each needs a real core.
"""

import contextlib
import math
import os
from collections.abc import Callable
from pathlib import Path

import psutil

from onera_as.study.base import Study

_CPU_FOLDER = Path("/sys/devices/system/cpu")
_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUP_FOLDER = Path("/sys/fs/cgroup")
# By controller, for versions 2 and 1 of Linux's control groups.
_LIMIT_FILES = {"": "memory.max", "memory": "memory.limit_in_bytes"}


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


def jobs_in_memory(jobs: int, bytes_a_run: int, is_asked: bool, warn: Callable[[str], None]) -> int:
    """As `jobs_that_fit`, since a run that the system kills for memory is lost."""
    free = available_memory()
    if jobs * bytes_a_run <= free:
        return jobs
    fitting = jobs if is_asked else max(1, free // bytes_a_run)
    if fitting < jobs:
        remedy = f"Running {fitting} at a time; --jobs overrides this."
    else:
        remedy = "Lower jobs." if jobs > 1 else "Use a machine or a Slurm job with more memory."
    warn(
        f"A run takes about {bytes_a_run / 1e9:.1f} GB, so {jobs} at a time may not fit in the "
        f"{free / 1e9:.1f} GB that are free. {remedy}"
    )
    return fitting


def available_memory() -> int:
    """In bytes: the machine's, or less under the limit of a container or a Slurm job."""
    limits: list[float] = [psutil.virtual_memory().available]
    with contextlib.suppress(OSError):
        for line in _OWN_GROUPS.read_text(encoding="utf-8").splitlines():
            _, controller, name = line.split(":", 2)
            if file := _LIMIT_FILES.get(controller):
                group = Path(name.lstrip("/"))
                limits += (
                    _number(_GROUP_FOLDER / controller / each / file)
                    for each in (group, *group.parents)
                )
    return int(min(limits))


def _number(path: Path) -> float:
    try:
        return int(path.read_bytes())
    except (OSError, ValueError):  # absent, or "max"
        return math.inf
