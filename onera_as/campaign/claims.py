"""One process at a time works on a run, also across machines that share the campaign's folder.

A claim is a folder that holds one file, named by a random token. It is taken by renaming a filled
folder into place, which the file server refuses while another holder's file is there. A dead
holder's file is removed by its own name, so two who find it dead cannot remove each other's.
"""

import contextlib
import errno
import json
import os
import shutil
import socket
import time
import uuid
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from threading import Event, Thread

import psutil

from onera_as.campaign.slurm.queue import has_ended, own_job
from onera_as.files import require_known_version

CLAIM_VERSION = 1
HEARTBEAT_SECONDS = 5.0
# A holder on another machine can only be judged by its silence.
LEASE_SECONDS = 90.0
_SILENCE_BEFORE_ASKING_SLURM = 2 * HEARTBEAT_SECONDS
_START_TIME_TOLERANCE = 2.0
_FOLDER = "claims"
_TAKEN = (errno.ENOTEMPTY, errno.EEXIST)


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


def claimed_names(folder: Path) -> list[str]:
    """What is claimed in this campaign, by the living or the dead."""
    return sorted(path.name for path in (folder / _FOLDER).glob("[!.]*"))


def live_holders(folder: Path) -> dict[str, Holder]:
    """Who is working on what. Nothing is written."""
    now = time.time()
    return {
        name: holder
        for name in claimed_names(folder)
        for file in _files(folder / _FOLDER / name)
        if (holder := _live_holder(file, folder, now))
    }


class Claims:
    """The claims of this process. `stop` is set if one is lost, as after a long suspension."""

    def __init__(self, folder: Path, stop: Event) -> None:
        self._folder = folder
        self._stop = stop
        self._text = Holder.this_process(folder).text()
        self._held: dict[str, Path] = {}
        self._closed = Event()
        self.lost: str | None = None

    def __enter__(self) -> "Claims":
        Thread(target=self._beat, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()

    @contextlib.contextmanager
    def taking(self, name: str) -> Iterator[bool]:
        """Gives False, without waiting, if a living process has this claim."""
        file = self._take(self._folder / _FOLDER / name)
        if file is None:
            yield False
            return
        self._held[name] = file
        try:
            yield True
        finally:
            del self._held[name]
            _vacate(file)

    def holds(self, name: str) -> bool:
        return name in self._held and self._held[name].exists()

    def _take(self, claim: Path) -> Path | None:
        token = uuid.uuid4().hex
        aside, file = claim.with_name(f".{token}"), claim / f"{token}.json"
        aside.mkdir(parents=True)
        try:
            (aside / file.name).write_text(self._text, encoding="utf-8")
            # The file server's clock, since those of two machines may differ.
            now = (aside / file.name).stat().st_mtime
            for other in _files(claim):
                if _live_holder(other, self._folder, now):
                    return None
                _vacate(other)
            aside.rename(claim)
        except OSError as error:
            # NFS can report failure for a rename that it did carry out.
            if file.exists():
                return file
            if error.errno in _TAKEN:
                return None
            raise
        finally:
            shutil.rmtree(aside, ignore_errors=True)
        return file

    def _beat(self) -> None:
        while not self._closed.wait(HEARTBEAT_SECONDS):
            for name, file in self._held.copy().items():
                try:
                    os.utime(file)
                except FileNotFoundError:
                    if self._held.get(name) == file:
                        self.lost = name
                        self._stop.set()
                except OSError:
                    continue  # the lease outlasts a short outage


def _files(claim: Path) -> list[Path]:
    try:
        return list(claim.iterdir())
    except FileNotFoundError:
        return []


def _live_holder(file: Path, folder: Path, now: float) -> Holder | None:
    try:
        # Opening a file, unlike asking for its times, gets past an NFS client's cache.
        with file.open("rb") as stream:
            text, heartbeat = stream.read(), os.fstat(stream.fileno()).st_mtime
    except OSError as error:
        if error.errno in (errno.ENOENT, errno.ESTALE):
            return None
        raise
    holder = Holder.parse(text, file)
    return holder if holder and holder.is_at_work(folder, now - heartbeat) else None


def _vacate(file: Path) -> None:
    file.unlink(missing_ok=True)
    with contextlib.suppress(OSError):  # the next holder may have moved in
        file.parent.rmdir()
