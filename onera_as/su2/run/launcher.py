"""Starting SU2 through the study's MPI launcher, and noticing when that has gone wrong.

Such faults are the machine's and not a design's, so they raise errors and are never stored.
"""

import shlex
import shutil
import signal
from dataclasses import dataclass
from pathlib import Path
from textwrap import indent

from onera_as.errors import InputError, RunError
from onera_as.files import read_log_end, tail
from onera_as.su2.case.settings import Su2Settings
from onera_as.su2.case.text_settings import RANKS
from onera_as.su2.run.process import Ending

# One MPI program prints its banner once, however many ranks it has.
_BANNER = b"SU2 Project Website"
_SU2_ERROR = b'Error in "'
_HEAD_BYTES = 100_000
_SIGNALLED = (-signal.SIGINT, -signal.SIGTERM)


@dataclass(frozen=True)
class Launcher:
    """`words` come before each program's own; without any, programs are started directly.

    `shared_folder` is one that ranks on other machines can see as well.
    """

    words: tuple[str, ...] = ()
    shared_folder: Path | None = None

    @classmethod
    def of(cls, settings: Su2Settings, study_folder: Path) -> "Launcher":
        words = [word.replace(RANKS, str(settings.ranks)) for word in settings.launcher]
        if words and "/" in words[0]:
            words[0] = str((study_folder / Path(words[0]).expanduser()).absolute())
        return cls(tuple(words), study_folder.absolute())

    def require(self, study_file: Path) -> None:
        if self.words and not shutil.which(self.words[0]):
            raise InputError(
                f"The launcher '{self.words[0]}' was not found. Load your MPI, or correct "
                f"launcher under [su2] in {study_file}, where each argument is an entry of its own."
            )

    def refuse_copies(self, program: str, log: Path) -> None:
        """Copies would overwrite each other's files, and take as long as one alone."""
        if self.words and _head(log).count(_BANNER) > 1:
            raise InputError(
                f"`{shlex.join(self.words)}` started separate copies of {program}, not one "
                "parallel run: this SU2 was built without MPI, or with another MPI than the "
                "launcher's. Use a matching pair, or remove launcher and ranks under [su2]. "
                f"The copies were stopped; their log is {log}."
            )

    def judge(self, program: str, ending: Ending, log: Path) -> None:
        """Raise the launcher's own error if SU2 never got to say anything."""
        self.refuse_copies(program, log)
        is_interrupted = ending.stopped or (
            ending.exit_status in _SIGNALLED and not ending.timed_out
        )
        if not self.words or is_interrupted:
            return
        if _BANNER in (head := _head(log)) or _SU2_ERROR in head:
            return
        how = "timed out" if ending.timed_out else f"exit status {ending.exit_status}"
        said = indent(tail(read_log_end(log), 30) or "(nothing)", "  | ")
        raise RunError(
            f"`{shlex.join(self.words)}` did not start {program} ({how}). It said:\n{said}\n"
            "Correct launcher or ranks under [su2], then run again."
        )


def _head(log: Path) -> bytes:
    with log.open("rb") as stream:
        return stream.read(_HEAD_BYTES)
