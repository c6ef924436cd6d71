"""Running one SU2 program to its end, its time limit, or a request to stop."""

import contextlib
import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from threading import Event

import psutil

_POLL_SECONDS = 0.02
_GRACE_SECONDS = 3.0


@dataclass(frozen=True)
class Ending:
    exit_status: int
    seconds: float
    timed_out: bool = False
    stopped: bool = False


def run_program(command: list[str], log: Path, timeout: float | None, stop: Event) -> Ending:
    """Run in the log's folder, with both output streams in the log."""
    # Designs run side by side, so an OpenMP build must not take every core for each.
    environment = {"OMP_NUM_THREADS": "1", **os.environ}
    started = time.monotonic()
    timed_out = False
    with log.open("wb") as stream:
        child = subprocess.Popen(
            command,
            cwd=log.parent,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=stream,
            stderr=subprocess.STDOUT,
        )
        try:
            while child.poll() is None and not timed_out and not stop.wait(_POLL_SECONDS):
                timed_out = timeout is not None and time.monotonic() - started > timeout
        finally:
            cut_short = child.poll() is None
            if cut_short:
                _end_with_descendants(child)
    seconds = time.monotonic() - started
    return Ending(child.wait(), seconds, cut_short and timed_out, cut_short and not timed_out)


def _end_with_descendants(child: "subprocess.Popen[bytes]") -> None:
    descendants = []
    with contextlib.suppress(psutil.Error):
        descendants = psutil.Process(child.pid).children(recursive=True)
    child.terminate()
    with contextlib.suppress(subprocess.TimeoutExpired):
        child.wait(_GRACE_SECONDS)
    child.kill()
    for process in descendants:
        with contextlib.suppress(psutil.Error):
            process.kill()
