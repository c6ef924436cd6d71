import shutil
import signal

import pytest
from campaign.rig import Command, FakeSu2, table
from support import cli


@pytest.fixture
def fake(tmp_path):
    su2 = FakeSu2(tmp_path / "fake")
    yield su2
    su2.inject()  # lets go of any stage that a failed test left hanging


@pytest.fixture
def folder(fake, tmp_path):
    """1 + 2 designs, so four runs. Every test gets a path that a shell would trip over."""
    return fake.study(tmp_path / "my wing's $study")


@pytest.fixture(scope="session")
def _undisturbed(tmp_path_factory):
    home = tmp_path_factory.mktemp("undisturbed")
    campaign = FakeSu2(home / "fake").study(home / "campaign")
    assert cli("run", campaign).status == 0
    return campaign


@pytest.fixture(scope="session")
def undisturbed(_undisturbed):
    """The table that the campaign in `folder` gives when nothing happens to it."""
    return table(_undisturbed)


@pytest.fixture
def finished(_undisturbed, folder):
    """`folder` with all its runs done."""
    ignore = shutil.ignore_patterns("study.toml")
    shutil.copytree(_undisturbed, folder, symlinks=True, ignore=ignore, dirs_exist_ok=True)
    return folder


@pytest.fixture
def start(tmp_path):
    started = []

    def start_command(*arguments):
        started.append(Command.start(tmp_path / f"command-{len(started)}.log", *arguments))
        return started[-1]

    yield start_command
    for command in started:
        command.send(signal.SIGKILL)
        command.process.join()
