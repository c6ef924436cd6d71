"""Who holds a claim, and whether they are still there."""

import contextlib
import json
import os
import socket
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

import psutil

from onera_as.campaign.slurm.queue import has_ended, own_job
from onera_as.files import require_known_version

CLAIM_VERSION = 1
HEARTBEAT_SECONDS = 5.0
# A holder on another machine can only be judged by its silence.
LEASE_SECONDS = 90.0
_SILENCE_BEFORE_ASKING_SLURM = 2 * HEARTBEAT_SECONDS
_START_TIME_TOLERANCE = 2.0


@dataclass(frozen=True)
class Holder:
    """`machine` tells apart hosts, and containers, whose process numbers are unrelated."""

    host: str
    machine: str
    process: int
    started: float
    folder: str
    slurm_job: str | None

    @classmethod
    def this_process(cls, folder: Path) -> "Holder":
        started = _start_time(psutil.Process())
        return cls(socket.gethostname(), _machine(), os.getpid(), started, str(folder), own_job())

    @classmethod
    def parse(cls, text: bytes, path: Path) -> "Holder | None":
        """None for a damaged claim. Claims appear whole, so only a crash leaves such a one."""
        try:
            fields = json.loads(text)
            version = int(fields.pop("format_version"))
        except (ValueError, KeyError, TypeError, AttributeError):
            return None
        require_known_version(path, version, CLAIM_VERSION)
        try:
            return cls(**fields)
        except TypeError:
            return None

    def text(self) -> str:
        return json.dumps({"format_version": CLAIM_VERSION, **asdict(self)}) + "\n"

    def is_at_work(self, folder: Path, silence: float) -> bool:
        """In `folder`, given the seconds since the holder's last heartbeat."""
        if self.machine == _machine():
            return self._process_lives() and not self._works_on_another(folder)
        if self.slurm_job and _SILENCE_BEFORE_ASKING_SLURM < silence < LEASE_SECONDS:
            return not has_ended(self.slurm_job)
        return silence < LEASE_SECONDS

    def __str__(self) -> str:
        who = f"Slurm job {self.slurm_job}" if self.slurm_job else f"process {self.process}"
        return f"{who} on {self.host}"

    def _process_lives(self) -> bool:
        try:
            process = psutil.Process(self.process)
            is_same = abs(_start_time(process) - self.started) < _START_TIME_TOLERANCE
            return is_same and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False
        except psutil.AccessDenied:
            return True

    def _works_on_another(self, folder: Path) -> bool:
        """A copy of a running campaign brings along claims that belong to the original."""
        try:
            return not folder.samefile(self.folder)
        except OSError:
            return False


def _start_time(process: psutil.Process) -> float:
    """Since the machine started, which stays the same when its clock is set."""
    return process.create_time() - psutil.boot_time()


@cache
def _machine() -> str:
    parts = [socket.gethostname()]
    with contextlib.suppress(OSError):
        parts.append(Path("/proc/sys/kernel/random/boot_id").read_text(encoding="ascii").strip())
        parts.append(str(Path("/proc/self/ns/pid").readlink()))
    return " ".join(parts)
