"""What ends work early through no fault of a design: a signal, or a full disk."""

import _thread
import errno
import os
import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from onera_as.errors import RunError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
_PROBE_BYTES = 1 << 18


class StoppedError(RunError):
    def __init__(self) -> None:
        super().__init__("Stopped. Finished runs and stages are kept; run again to go on.")


def set_from_handler(event: threading.Event) -> None:
    """The code that a signal interrupts may hold the event's lock, so another thread sets it."""
    _thread.start_new_thread(event.set, ())


@contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """A second Ctrl-C does not wait for the work in hand to notice the first."""
    stop = threading.Event()

    def handle(number: int, _frame: object) -> None:
        if number == signal.SIGINT and stop.is_set():
            raise KeyboardInterrupt
        set_from_handler(stop)

    # Python lets only the main thread handle signals.
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [signal.SIGINT, signal.SIGTERM] if is_main else []
    # A closed terminal stops the campaign, unless nohup has said otherwise.
    if is_main and hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    earlier = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def require_room(folder: Path) -> None:
    """By writing, since the free space that a file system reports ignores quotas."""
    with tempfile.TemporaryFile(dir=folder) as probe:
        probe.write(os.urandom(_PROBE_BYTES))
        probe.flush()
        os.fsync(probe.fileno())


@contextmanager
def explaining_a_full_disk(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        raise RunError(
            f"There is no room left in {folder} ({error.strerror}). Finished runs and stages are "
            "kept, and no run counts as failed for this. Free some space, then run again."
        ) from error
