"""Running one SU2 program to its end, its time limit, or a request to stop."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from threading import Event, Lock, Thread
from typing import BinaryIO

import psutil

from onera_as.su2.run import guard

_POLL_SECONDS = 0.2
# A scheduler signals a job's processes one by one, so SU2 may fall just before we are told.
_SECONDS_TO_HEAR_OF_A_STOP = 0.25
# How a launcher or a wrapper script reports that its program was interrupted.
_INTERRUPTED_STATUSES = (128 + signal.SIGINT, 128 + signal.SIGTERM)
# Runs and ranks already fill the cores, so nothing inside them may start a thread for each core.
_ONE_THREAD = dict.fromkeys(
    (
        *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
        *("BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"),
    ),
    "1",
)


@dataclass(frozen=True)
class ProgramExit:
    """How a program ended. `cpu_seconds` counts its processes on this machine alone."""

    exit_status: int
    seconds: float
    timed_out: bool = False
    stopped: bool = False
    cpu_seconds: float = 0.0


def run_program(
    command: list[str],
    log: Path,
    timeout: float | None,
    stop: Event,
    watch: Callable[[], None] = lambda: None,
    environment: Mapping[str, str] = os.environ,
) -> ProgramExit:
    """Run in the log's folder, with both output streams in the log.

    `watch` is called now and then, and ends the program by raising an error.
    """
    with log.open("ab") as stream:
        _outwait_earlier_writer(stream, stop)
        if stop.is_set():
            return ProgramExit(0, 0.0, stopped=True)
        stream.truncate(0)
        started = time.monotonic()
        child = subprocess.Popen(
            [*_dying_with_us(), *command],
            cwd=log.parent,
            env={**environment, **_ONE_THREAD},
            stdin=subprocess.DEVNULL,
            stdout=stream,
            stderr=subprocess.STDOUT,
            process_group=_GUARD.group(),
        )
    cpu_seconds: list[float] = []
    waiter = Thread(target=_wait, args=(child, cpu_seconds), daemon=True)
    timed_out = False
    try:
        waiter.start()
        while waiter.is_alive() and not timed_out and not stop.is_set():
            watch()
            waiter.join(_POLL_SECONDS)
            timed_out = timeout is not None and time.monotonic() - started > timeout
    finally:
        if cut_short := child.returncode is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                guard.end_with_descendants([psutil.Process(child.pid)])
    waiter.join()
    status, seconds = child.wait(), time.monotonic() - started
    cpu = cpu_seconds[0] if cpu_seconds else seconds
    if cut_short:
        return ProgramExit(status, seconds, timed_out, not timed_out, cpu)
    stopped = status in _INTERRUPTED_STATUSES or (
        status != 0 and stop.wait(_SECONDS_TO_HEAR_OF_A_STOP)
    )
    return ProgramExit(status, seconds, stopped=stopped, cpu_seconds=cpu)


def _wait(child: subprocess.Popen[bytes], cpu_seconds: list[float]) -> None:
    if sys.platform != "win32":
        with contextlib.suppress(ChildProcessError):  # a host program may ignore SIGCHLD
            _, status, usage = os.wait4(child.pid, 0)
            cpu_seconds.append(usage.ru_utime + usage.ru_stime)
            child.returncode = os.waitstatus_to_exitcode(status)
    child.wait()


@cache
def _dying_with_us() -> tuple[str, ...]:
    """Where Linux offers it, for when the guard is killed with us, as by `killall python`."""
    prefix = (shutil.which("setpriv") or "setpriv", "--pdeathsig", "TERM", "--")
    try:
        subprocess.run([*prefix, prefix[0], "--version"], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return ()
    return prefix


def _outwait_earlier_writer(log: BinaryIO, stop: Event) -> None:
    """A program inherits this lock with its log, so a killed run's last writes come before ours."""
    if sys.platform == "win32":
        return
    import fcntl

    # Whatever outlasts the guard is no solver, but some daemon that a launcher started.
    deadline = time.monotonic() + 5 * guard.GRACE_SECONDS
    while time.monotonic() < deadline:
        try:
            fcntl.flock(log, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return
        except BlockingIOError:
            if stop.wait(_POLL_SECONDS / 10):
                return
        except OSError:
            return  # some cluster file systems have no such locks


class _Guard:
    """One guard for each of our processes, started with its first program."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def group(self) -> int | None:
        if sys.platform == "win32":
            return None
        with self._lock:
            if self._process is None or self._process.poll() is not None:
                psutil_home = Path(psutil.__file__).parent.parent
                self._process = subprocess.Popen(
                    [sys.executable, "-I", "-S", guard.__file__, psutil_home],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    process_group=0,
                )
            return self._process.pid

    def leave_to_parent(self) -> None:
        """A forked copy of us must not keep the parent's pipe open, and needs its own guard."""
        if self._process and self._process.stdin:
            self._process.stdin.close()
        self._lock, self._process = Lock(), None


_GUARD = _Guard()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_GUARD.leave_to_parent)
