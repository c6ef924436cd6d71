"""Counting the jobs that started a run and did not finish it, so that retries are bounded."""

from dataclasses import dataclass
from pathlib import Path

from onera_as.errors import InputError
from onera_as.files import NewerFormatError, read_versioned_json, write_versioned_json
from onera_as.models.protocol import Evaluation
from onera_as.verdicts import Verdict

ATTEMPTS_VERSION = 1
TIME_LIMIT = "reached its time limit"
SIGNALLED = "was cancelled or pre-empted"
_SILENT = "was killed, or lost its node"


@dataclass(frozen=True)
class Attempts:
    """The attempts at one run. Each counts as killed until its job has said otherwise."""

    path: Path

    def begin(self, job: str) -> None:
        self._write([*self._read(), (job, _SILENT)])

    def end(self, job: str, ending: str) -> None:
        self._write([*self._read()[:-1], (job, ending)])

    def take_back(self) -> None:
        """For an ending that is no fault of the run, such as a full disk."""
        self._write(self._read()[:-1])

    def failure(self, retries: int) -> Evaluation | None:
        """The run's result, once the first attempt and all retries are spent."""
        attempts = self._read()
        if len(attempts) <= retries:
            return None
        story = "; ".join(f"job {job} {ending}" for job, ending in attempts)
        lacks_time = attempts[-1][1] == TIME_LIMIT
        remedy = "Raise time under [slurm]" if lacks_time else "See the logs in slurm/"
        return Evaluation(
            Verdict.TIMED_OUT if lacks_time else Verdict.INTERRUPTED,
            cause=f"No Slurm job finished it: {story}. {remedy}, then use --retry-failed.",
        )

    def _read(self) -> list[tuple[str, str]]:
        try:
            listed = read_versioned_json(self.path, ATTEMPTS_VERSION)["attempts"]
            return [(attempt["job"], attempt["ending"]) for attempt in listed]
        except NewerFormatError:
            raise
        except (InputError, KeyError, TypeError):
            return []

    def _write(self, attempts: list[tuple[str, str]]) -> None:
        listed = [{"job": job, "ending": ending} for job, ending in attempts]
        write_versioned_json(self.path, {"attempts": listed}, ATTEMPTS_VERSION)
