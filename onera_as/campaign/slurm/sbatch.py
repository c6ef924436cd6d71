"""Handing commands to Slurm through submitit, which is given nothing but plain strings."""

import contextlib
import io
import os
import re
import shlex
import shutil
import sys
from pathlib import Path
from typing import Any

from onera_as.campaign.slurm.submissions import job_name, slurm_folder
from onera_as.errors import InputError
from onera_as.study.slurm_settings import SlurmSettings

# Slurm sends the batch process this signal some seconds before its time is up.
TIME_WARNING = "USR1"
_WARNING_SECONDS = 15
# submitit replaces these in any path, and a line of a batch script cannot hold the others.
_UNFIT_FOR_A_PATH = re.compile(r"%[jtAa]|[\\\x00-\x1f]")
# Inherited from an array job that submits, they would make a single job mistake its own id.
_FORGET_ARRAY = "unset SLURM_ARRAY_JOB_ID SLURM_ARRAY_TASK_ID"
# These would multiply the jobs, move their logs, or keep sbatch from returning.
_MISLEADING = ("SBATCH_ARRAY_INX", "SBATCH_ERROR", "SBATCH_OPEN_MODE", "SBATCH_WAIT")


def require_slurm(folder: Path) -> None:
    if missing := [tool for tool in ("sbatch", "squeue", "srun") if not shutil.which(tool)]:
        raise InputError(
            f"Slurm was not found (no {', '.join(missing)}). Use the cluster's login node, or "
            "leave out --slurm. Under another scheduler, let its jobs start `onera-as worker`."
        )
    if unfit := _UNFIT_FOR_A_PATH.search(str(folder)):
        raise InputError(
            f"The path {folder} holds {unfit[0]!r}, which Slurm reads as syntax. Rename the folder."
        )


def sbatch(
    folder: Path, settings: SlurmSettings, ranks: int, dependency: str, commands: list[list[str]]
) -> list[str]:
    """One job for each command, as an array if there are several. Returns their ids."""
    import submitit

    is_array = len(commands) > 1
    logs = str(slurm_folder(folder)).replace("%", "%%")
    options: dict[str, Any] = {} if "no-requeue" in settings.options else {"requeue": True}
    options |= {
        "job-name": job_name(folder),
        "ntasks": ranks,
        "signal": f"B:{TIME_WARNING}@{_WARNING_SECONDS}",
        "output": f"{logs}/{'%A_%a' if is_array else '%j'}.log",
    }
    if dependency:
        options |= {"dependency": dependency, "kill-on-invalid-dep": "yes"}
    named = {"partition": settings.partition, "account": settings.account, "time": settings.time}
    options |= {name: value for name, value in named.items() if value} | settings.options

    class Executor(submitit.SlurmExecutor):
        def _make_submission_command(self, submission_file_path: Path) -> list[str]:
            # Exported SBATCH_* variables override the script's options, but not these.
            flags = [f"--{k}" if v is True else f"--{k}={v}" for k, v in options.items()]
            unset = [word for name in _MISLEADING if name in os.environ for word in ("-u", name)]
            command = ["sbatch", *flags, str(submission_file_path)]
            return ["env", *unset, *command] if unset else command

    # With exec and without srun, signals reach us, and the MPI launcher gets the whole allocation.
    executor = Executor(
        slurm_folder(folder) / "submitit", python=f"exec {shlex.quote(sys.executable)}"
    )
    executor.update_parameters(
        job_name=job_name(folder),
        **named,
        array_parallelism=settings.max_jobs or len(commands),
        setup=[*([] if is_array else [_FORGET_ARRAY]), *settings.setup],
        use_srun=False,
        stderr_to_stdout=True,
        wckey=None,
        additional_parameters={k: v for k, v in options.items() if k not in (*named, "job-name")},
    )
    try:
        # The command replaces submitit's process, so no result is ever pickled.
        with contextlib.redirect_stderr(io.StringIO()):
            jobs = executor.map_array(os.execv, [command[0] for command in commands], commands)
    except (submitit.core.utils.FailedJobError, submitit.core.utils.FailedSubmissionError) as error:
        raise InputError(
            f"Slurm refused the jobs:\n{error}\nCorrect [slurm] in the study file. If the array "
            "is too large, raise runs_per_job there."
        ) from error
    return [job.job_id for job in jobs]
