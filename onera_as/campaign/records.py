"""One finished run as a file."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from onera_as.arrays import Array
from onera_as.campaign.digests import digest
from onera_as.errors import InputError, RunError
from onera_as.files import read_versioned_json, write_versioned_json
from onera_as.models.protocol import Evaluation
from onera_as.verdicts import Verdict
from onera_as.version import __version__

RECORD_VERSION = 1


@dataclass(frozen=True, eq=False)
class Record:
    """`settings` is the digest of the run's settings, and `finished` an ISO time in UTC."""

    x: Array
    evaluation: Evaluation
    settings: str = ""
    finished: str = ""


def timestamp() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def write_record(path: Path, x: Array, run: Evaluation, settings_digest: str) -> None:
    document = {
        "onera_as_version": __version__,
        "solver_version": run.solver_version,
        "settings": settings_digest,
        "finished": timestamp(),
        "status": str(run.status),
        "cause": run.cause,
        "seconds": run.seconds,
        "values": run.values,
        "diagnostics": run.diagnostics,
        "log_tail": run.log_tail,
        "x": x.tolist(),
        "gradients": {name: gradient.tolist() for name, gradient in run.gradients.items()},
    }
    write_versioned_json(path, document | {"checksum": digest(document)}, RECORD_VERSION)


def read_record(path: Path) -> Record:
    """Raises InputError if the file is damaged, and RunError if it cannot be read just now."""
    try:
        document = read_versioned_json(path, RECORD_VERSION)
    except InputError as error:
        cause = error.__cause__
        while isinstance(cause, InputError):
            cause = cause.__cause__
        if isinstance(cause, FileNotFoundError):
            raise cause from None
        if isinstance(cause, OSError):
            raise RunError(
                f"Cannot read {path}: {cause.strerror}. It was left as it is. Check its "
                "permissions and the file system, then try again."
            ) from cause
        raise
    try:
        # A changed digit leaves valid JSON. The key is optional.
        if (checksum := document.pop("checksum", None)) and checksum != digest(document):
            raise ValueError("its checksum does not match")
        x = np.array(document["x"], dtype=float)
        evaluation = Evaluation(
            status=Verdict(document["status"]),
            values={name: float(value) for name, value in document["values"].items()},
            gradients={
                name: np.array(gradient, dtype=float).reshape(x.shape)
                for name, gradient in document["gradients"].items()
            },
            seconds=float(document["seconds"]),
            diagnostics=dict(document["diagnostics"]),
            cause=document["cause"],
            log_tail=document["log_tail"],
            solver_version=document["solver_version"],
        )
        return Record(x, evaluation, document["settings"], str(document["finished"]))
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path} is damaged ({error!r}). Restore it from a backup.") from error
