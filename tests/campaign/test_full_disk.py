import errno
import itertools
import os
import shutil
import subprocess
import sys

import pytest
from campaign.rig import counts, records, table
from pandas.testing import assert_frame_equal
from support import cli

# Mounts are private to the namespace, and vanish with it.
_OWN_MOUNTS = ["unshare", "--map-root-user", "--mount"]

_ON_A_SMALL_DISK = """
import pathlib, shutil, subprocess, sys
from onera_as.cli.main import main

source, disk = map(pathlib.Path, sys.argv[1:])
subprocess.run(["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", disk], check=True)
folder = shutil.copytree(source, disk / "campaign")
for kilobytes in (8, 20, 28, 40, 52, 64, 36, 44, 60, 48):
    (disk / "ballast").write_bytes(bytes(shutil.disk_usage(disk).free - 1024 * kilobytes))
    assert main(["run", str(folder)]) == 1
    (disk / "ballast").unlink()
shutil.copytree(folder, source, symlinks=True, dirs_exist_ok=True)
"""


def can_mount(folder):
    command = [*_OWN_MOUNTS, "mount", "-t", "tmpfs", "tmpfs", folder]
    return shutil.which("unshare") and not subprocess.run(command, capture_output=True).returncode


def test_a_really_full_disk_fails_no_design(folder, tmp_path, undisturbed):
    disk = tmp_path / "disk"
    disk.mkdir()
    if not can_mount(disk):
        pytest.skip("a small file system cannot be mounted here")
    command = [*_OWN_MOUNTS, sys.executable, "-c", _ON_A_SMALL_DISK, folder, disk]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("There is no room left") == 10
    finished, failed, pending = counts(folder)
    assert (finished > 0, failed, pending > 0) == (True, 0, True)
    assert cli("run", folder).status == 0
    assert_frame_equal(table(folder), undisturbed)


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EDQUOT])
def test_running_out_of_room_at_our_own_writes_loses_nothing(
    fake, folder, undisturbed, monkeypatch, code
):
    def failing_after(count):
        writes = itertools.count()

        def fsync(_descriptor):
            if next(writes) >= count:
                raise OSError(code, os.strerror(code))

        return fsync

    stops, seen = 0, {}
    for allowed in range(2, 100, 3):
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", failing_after(allowed))
            outcome = cli("run", folder)
        before, seen = seen, records(folder)
        assert before.items() <= seen.items()
        if outcome.status == 0:
            break
        stops += 1
        assert "There is no room left" in outcome.err
        assert counts(folder)[1] == 0
    assert stops >= 5
    assert not list(folder.rglob("*.tmp"))
    assert_frame_equal(table(folder), undisturbed)
