"""What the tests share: where things are, what is installed, and the command line."""

import contextlib
import io
import json
from dataclasses import dataclass
from pathlib import Path

import pytest
import tomlkit

import onera_as
from onera_as.cli.main import main
from onera_as.su2.run.installation import Installation

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
SHARED = ROOT.parent / "shared" / "data"

_PROGRAMS = set(Installation.find().executables)
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared/data is not here")
needs_su2 = pytest.mark.skipif(
    not {"SU2_CFD", "SU2_DEF", "SU2_DOT"} <= _PROGRAMS, reason="SU2 is not installed"
)
needs_su2_ad = pytest.mark.skipif(
    not {"SU2_CFD_AD", "SU2_DOT_AD"} <= _PROGRAMS, reason="SU2's AD programs are not installed"
)


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"JSON holds {word}"))


def cli(*arguments):
    """Run `onera-as` in this process."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([str(argument) for argument in arguments])
    return Outcome(status, out.getvalue(), err.getvalue())


def change_study(folder, **tables):
    """Change a study's keys, as in flow={"cfl": 5}. None removes a key."""
    path = Path(folder, "study.toml")
    document = tomlkit.parse(path.read_text(encoding="utf-8"))
    for name, changes in tables.items():
        if not isinstance(changes, dict):
            document[name] = changes
            continue
        table = document.setdefault(name, tomlkit.table())
        for key, value in changes.items():
            table.pop(key, None)
            if value is not None:
                table[key] = value
    path.write_text(tomlkit.dumps(document), encoding="utf-8")
    return Path(folder)


def new_study(folder, preset, **tables):
    onera_as.init_study(preset, folder)
    return change_study(folder, **tables)
