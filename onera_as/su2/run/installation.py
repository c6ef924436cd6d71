"""Finding SU2, and asking it for its version and its options."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from onera_as.su2.case.settings import Su2Settings
from onera_as.su2.run.launcher import Launcher

PROGRAMS = ("SU2_CFD", "SU2_DEF", "SU2_DOT", "SU2_CFD_AD", "SU2_DOT_AD")
HOW_TO_GET_SU2 = (
    "Install SU2 8.0 or later with `conda install -c conda-forge su2`, or from "
    "https://su2code.github.io/download.html, and put its programs on PATH "
    "(or name their folder in SU2_RUN, or as folder under [su2] in the study)."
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
    """The SU2 that a study would use, through one of the two back ends."""

    backend: str
    executables: dict[str, Path]
    python: str
    module_folders: tuple[Path, ...]
    launcher: Launcher = field(default_factory=Launcher)

    @classmethod
    def find(
        cls, settings: Su2Settings | None = None, study_folder: Path = Path()
    ) -> "Installation":
        settings = settings or Su2Settings()
        if settings.folder is not None:
            folders = [study_folder / Path(settings.folder).expanduser()]
            search = str(folders[0])
        else:
            folders = [Path(run)] if (run := os.environ.get("SU2_RUN")) else []
            search = os.pathsep.join([*os.get_exec_path(), *map(str, folders)])
        found = {name: shutil.which(name, path=search) for name in PROGRAMS}
        executables = {name: Path(path).absolute() for name, path in found.items() if path}
        # SU2 installs its Python modules beside its programs.
        folders = [path.resolve().parent for path in executables.values()] + folders
        module_folders = tuple(dict.fromkeys(folder.absolute() for folder in folders))
        python, launcher = settings.python or sys.executable, Launcher.of(settings, study_folder)
        return cls(settings.backend, executables, python, module_folders, launcher)

    def command(self, program: str, config: str) -> list[str] | None:
        """The arguments that run one config, or None if this installation cannot."""
        if self.backend == "pysu2":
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
            if _ask(self._child_command(module, "import", "-"))[0] == 0
        )

    @cached_property
    def version(self) -> str:
        if self.backend == "executables" and (command := self.command("SU2_CFD", "--help")):
            answer = _ask(command)[1]
        else:
            # A driver prints its banner once it has read a config, and then misses the mesh.
            answer = self._read_config(["SOLVER= EULER", "CONV_NUM_METHOD_FLOW= JST"])
        match = re.search(r"(?:SU2 v|Release )(\d+\.\d+\.\d+)", answer)
        return match[1] if match else "unknown"

    def complaints(self, options: dict[str, str]) -> list[str]:
        """What SU2 says against these options. One that no SU2 knows stops it from running."""
        probe = {_NO_SUCH_OPTION: "1", **options}
        for _ in range(_PROBE_ATTEMPTS):
            answer = self._read_config([f"{name}= {value}" for name, value in probe.items()])
            if after_probe := re.search(_AFTER_PROBE, answer):
                break
        else:
            return [f"(it ended without reading the config) {answer.strip()[-600:]}"]
        lines = (re.sub(r"^Line \d+ ", "", line.strip()) for line in after_probe[1].splitlines())
        return [line for line in lines if line]

    def knows(self, option: str, value: str) -> bool:
        return not self.complaints({option: value})

    @cached_property
    def starts_alone(self) -> bool:
        """Whether SU2 can be asked without the launcher. Many MPI builds need it even to start."""
        return not replace(self, launcher=Launcher()).complaints({})

    def _read_config(self, lines: list[str]) -> str:
        needs_launcher = self.launcher.words and not self.starts_alone
        return self._start(lines, self.launcher if needs_launcher else Launcher())

    def _start(self, lines: list[str], launcher: Launcher) -> str:
        command = self.command("SU2_CFD", "probe.cfg")
        if command is None:
            return ""
        with tempfile.TemporaryDirectory(prefix=".probe-", dir=launcher.shared_folder) as folder:
            Path(folder, "probe.cfg").write_text("\n".join([*lines, ""]), encoding="utf-8")
            return _ask([*launcher.words, *command], folder)[1]

    def _child_command(self, module: str, program: str, config: str) -> list[str]:
        folders = map(str, self.module_folders)
        return [self.python, str(_PYSU2_CHILD), module, program, config, *folders]


def _ask(command: list[str], folder: str | None = None) -> tuple[int, str]:
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=_PROBE_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return 1, str(error)
    # One after the other, since a launcher's remarks would land in the middle of SU2's answer.
    return done.returncode, done.stdout + done.stderr
