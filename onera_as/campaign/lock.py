"""One process at a time runs a campaign, also across machines that share its folder."""

import contextlib
import socket
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from threading import Event, Thread

import psutil
from flufl.lock import Lock, LockState, NotLockedError, TimeOutError

from onera_as.errors import InputError

_LOCK_FILE = ".lock"
_LIFETIME = timedelta(minutes=2)


def holder(folder: Path) -> str | None:
    """Who is running this campaign, if anybody is."""
    lock = Lock(str(folder / _LOCK_FILE), lifetime=_LIFETIME)
    try:
        host, process, _ = lock.details
    except NotLockedError:
        return None
    is_dead = host == socket.getfqdn() and not psutil.pid_exists(process)
    if is_dead or lock.state in (LockState.theirs_expired, LockState.stale):
        return None
    return f"process {process} on {host}"


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    if holder(folder) is None:
        (folder / _LOCK_FILE).unlink(missing_ok=True)
    lock = Lock(str(folder / _LOCK_FILE), lifetime=_LIFETIME)
    try:
        lock.lock(timeout=timedelta(seconds=0))
    except TimeOutError:
        raise InputError(
            f"{folder} is being run by {holder(folder)}. Wait for it, or stop it first."
        ) from None
    released = Event()

    def keep_alive() -> None:
        while not released.wait(_LIFETIME.total_seconds() / 4):
            lock.refresh(unconditionally=True)

    Thread(target=keep_alive, daemon=True).start()
    try:
        yield
    finally:
        released.set()
        lock.unlock(unconditionally=True)
