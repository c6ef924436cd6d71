"""One process at a time works on a run, also across machines that share the campaign's folder.

A claim is a folder that holds one file, named by a random token. It is taken by renaming a filled
folder into place, which the file server refuses while another holder's file is there. A dead
holder's file is removed by its own name, so two who find it dead cannot remove each other's.
"""

import contextlib
import errno
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from threading import Event, Thread

from onera_as.campaign import holders
from onera_as.campaign.holders import Holder

_FOLDER = "claims"
_TAKEN = (errno.ENOTEMPTY, errno.EEXIST)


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
        while not self._closed.wait(holders.HEARTBEAT_SECONDS):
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
