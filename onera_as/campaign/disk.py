"""Telling a full disk from a failed design. SU2 does not: it writes half a file and exits."""

import errno
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from onera_as.errors import RunError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
_PROBE_BYTES = 1 << 18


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
