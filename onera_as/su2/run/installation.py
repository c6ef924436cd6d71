"""Finding SU2, and asking it for its version and its options."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path

from onera_as.su2.case.settings import Su2Settings
from onera_as.su2.run.launcher import Launcher
from onera_as.su2.run.prefixes import remembered_prefix
from onera_as.su2.run.pysu2_child import OWN_PATH

PROGRAMS = ("SU2_CFD", "SU2_DEF", "SU2_DOT", "SU2_CFD_AD", "SU2_DOT_AD")
OLDEST_MAJOR_VERSION = 8
HOW_TO_GET_SU2 = (
    "Run `onera-as install-su2`, which needs no conda and no root. To use an SU2 of your own, 8.0 "
    "or later, put its programs on PATH, or name their folder in SU2_RUN or as folder under [su2] "
    "in the study."
)

_PYSU2_CHILD = Path(__file__).with_name("pysu2_child.py")
_MODULE_FOR = {program: "pysu2" if program in PROGRAMS[:2] else "pysu2ad" for program in PROGRAMS}
_PROBE_SECONDS = 120
# SU2 ends a probe with MPI_Abort, which can lose its last words.
_PROBE_ATTEMPTS = 3
_NO_SUCH_OPTION = "ONERA_AS_PROBE"
_AFTER_PROBE = rf"{_NO_SUCH_OPTION}: invalid.*\n(?:Did you mean.*\n)?((?s:.*?))-+ Error Exit"


@dataclass(frozen=True)
class Installation:
    """The SU2 that a study would use, through one of the two back ends.

    `python` is the command that starts the Python for pysu2, and `module_path` is where that
    looks for it, in order.
    """

    backend: str
    executables: dict[str, Path]
    python: tuple[str, ...]
    module_path: tuple[str, ...]
    launcher: Launcher = field(default_factory=Launcher)

    @classmethod
    def find(
        cls, settings: Su2Settings | None = None, study_folder: Path = Path()
    ) -> "Installation":
        """In the study's folder; else on PATH and in SU2_RUN; else where `install-su2` put it."""
        settings = settings or Su2Settings()
        if settings.folder is not None:
            folder = study_folder / Path(settings.folder).expanduser()
            return cls._only_in(folder.absolute(), settings, study_folder)
        su2_run = [Path(run).absolute()] if (run := os.environ.get("SU2_RUN")) else []
        executables = _programs_in(*os.get_exec_path(), *su2_run)
        # SU2 installs its Python modules beside its programs.
        folders = [path.resolve().parent for path in executables.values()] + su2_run
        importable = find_spec("pysu2")
        own_pysu2 = Path(importable.origin).resolve() if importable and importable.origin else None
        names_pysu2 = settings.backend == "pysu2" and (
            settings.python or own_pysu2 or any((each / "pysu2.py").exists() for each in su2_run)
        )
        if not executables and not names_pysu2 and (prefix := remembered_prefix()):
            return cls._only_in(prefix / "bin", settings, study_folder)
        conda = _conda_folder(executables)
        if settings.backend == "pysu2" and own_pysu2 and own_pysu2.parent != conda:
            conda = None
        module_path = (OWN_PATH, *dict.fromkeys(map(str, folders)))
        launcher = Launcher.of(settings, study_folder, conda)
        return cls(settings.backend, executables, _python(settings, conda), module_path, launcher)

    @classmethod
    def _only_in(cls, folder: Path, settings: Su2Settings, study_folder: Path) -> "Installation":
        executables = _programs_in(folder)
        folders = [folder, *(path.resolve().parent for path in executables.values())]
        module_path = (*dict.fromkeys(map(str, folders)), OWN_PATH)
        conda = _conda_folder(executables)
        launcher = Launcher.of(settings, study_folder, conda)
        return cls(settings.backend, executables, _python(settings, conda), module_path, launcher)

    def command(self, program: str, config: str) -> list[str] | None:
        """The arguments that run one config, or None if this installation cannot."""
        if self.backend == "pysu2" and program in _MODULE_FOR:
            if _MODULE_FOR[program] in self.modules:
                return self._child_command(_MODULE_FOR[program], program, config)
            if program != "SU2_DOT":  # plain pysu2 has no projection, so the program stands in
                return None
        return [str(self.executables[program]), config] if program in self.executables else None

    @cached_property
    def modules(self) -> frozenset[str]:
        """Which of pysu2 and pysu2ad the child's Python can import."""
        return frozenset(
            module
            for module in ("pysu2", "pysu2ad")
            if _ask(self._child_command(module, "import", "-"), self.launcher.direct)[0] == 0
        )

    @cached_property
    def version(self) -> str:
        if self.backend == "executables" and (command := self.command("SU2_CFD", "--help")):
            answer = _ask(command, self.launcher.direct)[1]
        else:
            # Of pysu2's drivers only this one prints the banner. It then misses the mesh.
            answer = self._read_config("SU2_DEF", ["SOLVER= EULER", "CONV_NUM_METHOD_FLOW= JST"])
        match = re.search(r"(?:SU2 v|Release )(\d+\.\d+\.\d+)", answer)
        return match[1] if match else "unknown"

    def complaints(self, options: dict[str, str]) -> list[str]:
        """What SU2 says against these options. One that no SU2 knows stops it from running."""
        lines = [f"{name}= {value}" for name, value in {_NO_SUCH_OPTION: "1", **options}.items()]
        for _ in range(_PROBE_ATTEMPTS):
            answer = self._read_config("SU2_CFD", lines)
            if after_probe := re.search(_AFTER_PROBE, answer):
                break
        else:
            return [f"(it ended without reading the config) {answer.strip()[-600:]}"]
        said = (re.sub(r"^Line \d+ ", "", line.strip()) for line in after_probe[1].splitlines())
        return [line for line in said if line]

    def knows(self, option: str, value: str) -> bool:
        return not self.complaints({option: value})

    @cached_property
    def starts_alone(self) -> bool:
        """Whether SU2 can be asked without the launcher. Many MPI builds need it even to start."""
        return not replace(self, launcher=self.launcher.direct).complaints({})

    @cached_property
    def open_mpi_version(self) -> int | None:
        """The major version of the Open MPI that goes with this SU2, if it can be told."""
        mpirun = self.launcher.mpirun
        answer = _ask([mpirun, "--version"], self.launcher.direct)[1] if mpirun else ""
        match = re.search(r"Open ?(?:MPI|RTE)\) (\d+)", answer)
        return int(match[1]) if match else None

    def _read_config(self, program: str, lines: list[str]) -> str:
        needs_launcher = self.launcher.words and not self.starts_alone
        launcher = self.launcher if needs_launcher else self.launcher.direct
        command = self.command(program, "probe.cfg")
        if command is None:
            return ""
        home = launcher.shared_folder if needs_launcher else None
        with tempfile.TemporaryDirectory(prefix=".probe-", dir=home) as folder:
            Path(folder, "probe.cfg").write_text("\n".join([*lines, ""]), encoding="utf-8")
            return _ask(command, launcher, folder)[1]

    def _child_command(self, module: str, program: str, config: str) -> list[str]:
        return [*self.python, str(_PYSU2_CHILD), module, program, config, *self.module_path]


def _programs_in(*folders: str | Path) -> dict[str, Path]:
    search = os.pathsep.join(map(str, folders))
    found = {name: shutil.which(name, path=search) for name in (*PROGRAMS, "SU2_GEO")}
    return {name: Path(path).absolute() for name, path in found.items() if path}


def _conda_folder(executables: dict[str, Path]) -> Path | None:
    """The programs' folder, if they are a conda package. Their MPI and Python are there too."""
    folder = executables["SU2_CFD"].resolve().parent if "SU2_CFD" in executables else None
    return folder if folder and any(folder.parent.glob("conda-meta/su2-*.json")) else None


def _python(settings: Su2Settings, conda: Path | None) -> tuple[str, ...]:
    if not settings.python and conda and (conda / "python").exists():
        # Without PYTHONPATH and the user's packages, whose mpi4py may belong to another MPI.
        return (str(conda / "python"), "-E", "-s")
    return (settings.python or sys.executable,)


def _ask(command: list[str], launcher: Launcher, folder: str | None = None) -> tuple[int, str]:
    try:
        done = subprocess.run(
            [*launcher.words, *command],
            cwd=folder,
            env=launcher.environment(),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=_PROBE_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return 1, str(error)
    # One after the other, since a launcher's remarks would land in the middle of SU2's answer.
    return done.returncode, done.stdout + done.stderr
