"""A small campaign on the fake SU2, and commands in processes of their own."""

import multiprocessing
import os
import signal
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import psutil
import pytest
from support import cli, new_study

import onera_as
from onera_as.campaign.slurm import job
from onera_as.cli.main import main
from onera_as.geometry.builtin import naca0012
from onera_as.geometry.ogrid import section_mesh, upper_half
from onera_as.su2.formats.mesh import write_mesh

STAGES = ["deform", "flow", "adjoint_drag", "projection_drag"]

# Forked from a server that has the package loaded, a command starts in milliseconds.
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["onera_as.cli.main", "pytest"])


def wait_until(condition, seconds=60, pause=0.01):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"Still waiting after {seconds} s")
        time.sleep(pause)
    return found


class FakeSu2:
    def __init__(self, home):
        self.home = home
        home.mkdir()
        for program in ("SU2_CFD", "SU2_DEF", "SU2_DOT"):
            script(
                home / program,
                f"sys.path.append({str(Path(__file__).parent)!r})\nimport fake_su2\n"
                f"fake_su2.main({str(home)!r}, {program!r}, sys.argv[1])",
            )
        self.inject()
        self.forget()
        self.become("8.0.0")

    def become(self, version):
        (self.home / "version").write_text(version)

    def inject(self, *faults):
        """As in "diverge high design-00002 flow": a fault, and parts of the place it strikes."""
        (self.home / "faults.new").write_text("".join(f"{fault}\n" for fault in faults))
        (self.home / "faults.new").replace(self.home / "faults")

    def forget(self):
        (self.home / "calls").write_text("")

    def calls(self, *words):
        """The places of the stages that were started, as in work/low-…/design-…/flow."""
        return [place for _, place in self._calls() if all(word in place for word in words)]

    def stages(self, *words):
        return [place.rpartition("/")[2] for place in self.calls(*words)]

    def alive(self):
        found = []
        for number, place in self._calls():
            try:
                if str(self.home) in " ".join(psutil.Process(int(number)).cmdline()):
                    found.append(place)
            except psutil.Error:
                continue
        return found

    def study(self, folder, *, m1=1, m2=2, **tables):
        """The naca0012 preset on a tiny mesh, for drag alone and without the check."""
        mesh = section_mesh(upper_half(naca0012, around=16, normal=4, first_cell=0.05, far_field=5))
        write_mesh(mesh, folder / "section.su2")
        defaults = {
            "outputs": ["drag"],
            "sampling": {"m1": m1, "m2": m2},
            "fidelity": {"high": 200, "low": 30, "baseline": 200},
            "mesh": {"builtin": None, "file": "section.su2"},
            "adjoint": {"kind": "continuous"},
            "check": {"enabled": False, "random_directions": 1},
            "su2": {"folder": str(self.home)},
        }
        for name, changes in tables.items():
            defaults[name] = defaults.get(name, {}) | changes if type(changes) is dict else changes
        return new_study(folder, "naca0012", **defaults)

    def _calls(self):
        return [line.split(" ", 1) for line in (self.home / "calls").read_text().split("\n")[:-1]]


def script(path, body):
    path.write_text(f"#!{sys.executable} -IS\nimport sys\n{body}\n")
    path.chmod(0o755)
    return path


def table(folder):
    """The sample table without its timings, which differ from run to run."""
    found = onera_as.harvest(folder)
    return found.drop(columns=[name for name in found if name.endswith("seconds")])


def counts(folder):
    status = cli("status", folder, "--json").json
    return status["done"], status["failed"], status["pending"]


def records(folder):
    """Every stored run's bytes, by its file."""
    return {path.relative_to(folder): path.read_bytes() for path in folder.glob("results/*/*.json")}


def _in_child(log, environment, arguments):
    os.setsid()
    # Under nohup or in the background, the tests themselves ignore these.
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    os.environ.clear()
    os.environ.update(environment)
    with Path(log).open("w") as stream:
        os.dup2(stream.fileno(), 1)
        os.dup2(stream.fileno(), 2)
    sys.exit(job.main(*arguments[1:]) if arguments[0] == "job" else main(arguments))


@dataclass
class Command:
    """`onera-as` in a process group of its own. The command "job" is what a Slurm job runs."""

    process: multiprocessing.Process
    log: Path

    @classmethod
    def start(cls, log, *arguments):
        process = _FORKS.Process(
            target=_in_child, args=(log, dict(os.environ), [*map(str, arguments)])
        )
        process.start()
        return cls(process, log)

    @property
    def output(self):
        return self.log.read_text() if self.log.exists() else ""

    def send(self, number):
        if self.process.is_alive():
            try:
                os.kill(self.process.pid, number)
            except ProcessLookupError:
                return

    def finish(self):
        self.process.join(120)
        assert self.process.exitcode is not None, self.output
        return self.process.exitcode
