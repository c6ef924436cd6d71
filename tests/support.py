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
from onera_as.geometry.builtin import naca0012
from onera_as.geometry.ogrid import section_mesh, upper_half
from onera_as.su2.formats.mesh import write_mesh
from onera_as.su2.run.installation import Installation

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
SHARED = ROOT.parent / "shared" / "data"

SU2_PROGRAMS = Installation.find().executables
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared/data is not here")
needs_su2 = pytest.mark.skipif(
    not {"SU2_CFD", "SU2_DEF", "SU2_DOT"} <= set(SU2_PROGRAMS), reason="SU2 is not installed"
)
needs_su2_ad = pytest.mark.skipif(
    not {"SU2_CFD_AD", "SU2_DOT_AD"} <= set(SU2_PROGRAMS),
    reason="SU2's AD programs are not installed",
)
needs_mpi_su2 = pytest.mark.skipif(
    "SU2_DEF" not in SU2_PROGRAMS
    or b"Calling ParMETIS" not in SU2_PROGRAMS["SU2_DEF"].read_bytes(),
    reason="no MPI build of SU2 is installed",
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


def small_study(folder, **tables):
    """The NACA 0012, subsonic and on a tiny mesh, which real SU2 solves within a second."""
    new_study(folder, "naca0012", mesh={"builtin": None, "file": "small.su2"}, flow={"mach": 0.5})
    half = upper_half(naca0012, around=32, normal=8, first_cell=0.03, far_field=10)
    write_mesh(section_mesh(half), Path(folder, "small.su2"))
    return change_study(folder, **tables)
