"""Asking Slurm about jobs. Only squeue is used, since sacct needs an accounting database."""

import os
import subprocess

from onera_as.errors import RunError

_ANSWER_SECONDS = 60


def own_job() -> str | None:
    """The id of the job that this process belongs to, as squeue spells it."""
    array, index = os.environ.get("SLURM_ARRAY_JOB_ID"), os.environ.get("SLURM_ARRAY_TASK_ID")
    return f"{array}_{index}" if array and index else os.environ.get("SLURM_JOB_ID")


def jobs_named(name: str) -> dict[str, str]:
    """The state of each waiting or running job of this name, by its id."""
    return _squeue(f"--name={name}")


def has_ended(job: str) -> bool:
    """True only if Slurm says so. A job that waits to start again has no process either."""
    try:
        return set(_squeue(f"--jobs={job}").values()) <= {"PENDING"}
    except RunError as error:
        return "Invalid job id" in str(error)


def _squeue(selection: str) -> dict[str, str]:
    command = ["squeue", "--noheader", "--all", "--array", "--format=%i %T", selection]
    # People set these to filter what they see.
    environment = {k: v for k, v in os.environ.items() if not k.startswith("SQUEUE_")}
    try:
        answer = subprocess.run(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=_ANSWER_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise RunError(f"Slurm could not be asked about its jobs: {error}.") from error
    if answer.returncode:
        raise RunError(f"Slurm could not be asked about its jobs: {answer.stderr.strip()}.")
    rows = (line.split() for line in answer.stdout.splitlines())
    return {row[0]: row[1] for row in rows if len(row) == 2 and row[0][0].isdecimal()}
