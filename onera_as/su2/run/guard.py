"""Ends the solvers of a process that was killed too abruptly to do so itself.

The guard leads the process group that solvers are started in, and reads a pipe from its parent,
which closes however the parent ends. It runs as a script, so it imports nothing of ours.
"""

import contextlib
import os
import signal
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from psutil import Process

GRACE_SECONDS = 3.0


def end_with_descendants(processes: Iterable["Process"]) -> None:
    """Ask first, since only a launcher can end its ranks on other machines; then insist."""
    import time

    import psutil

    def lives(process: "Process") -> bool:
        with contextlib.suppress(psutil.Error):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        return False

    everyone = set(processes)
    for process in list(everyone):
        with contextlib.suppress(psutil.Error):
            everyone.update(process.children(recursive=True))
    for process in everyone:
        with contextlib.suppress(psutil.Error):
            process.terminate()
    deadline = time.monotonic() + GRACE_SECONDS
    while any(map(lives, everyone)) and time.monotonic() < deadline:
        time.sleep(0.01)
    for process in everyone:
        with contextlib.suppress(psutil.Error):
            process.kill()


def _group_members() -> Iterable["Process"]:
    import psutil

    for number in psutil.pids():
        with contextlib.suppress(OSError, psutil.Error):
            if number != os.getpid() and os.getpgid(number) == os.getpid():
                yield psutil.Process(number)


def main(*import_path: str) -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    sys.stdin.buffer.read()
    try:
        sys.path.extend(import_path)
        end_with_descendants(_group_members())
    finally:
        os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    main(*sys.argv[1:])
