"""One finished run as a file."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.files import read_versioned_json, write_versioned_json
from onera_as.models.protocol import Evaluation, Verdict
from onera_as.version import __version__

RECORD_VERSION = 1


@dataclass(frozen=True, eq=False)
class Record:
    x: Array
    evaluation: Evaluation


def write_record(path: Path, record: Record, settings_digest: str) -> None:
    run = record.evaluation
    document = {
        "onera_as_version": __version__,
        "solver_version": run.solver_version,
        "settings": settings_digest,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "status": str(run.status),
        "cause": run.cause,
        "seconds": run.seconds,
        "values": run.values,
        "diagnostics": run.diagnostics,
        "log_tail": run.log_tail,
        "x": record.x.tolist(),
        "gradients": {name: gradient.tolist() for name, gradient in run.gradients.items()},
    }
    write_versioned_json(path, document, RECORD_VERSION)


def read_record(path: Path) -> Record:
    document = read_versioned_json(path, RECORD_VERSION)
    try:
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
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path} is damaged ({error!r}). Restore it from a backup.") from error
    return Record(x, evaluation)
