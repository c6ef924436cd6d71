"""The runs that an optimisation has asked for, so that resuming asks for the very same ones.

Computing them again would not do: another machine's round-off gives other last bits, and the
store would take those for new designs.
"""

from pathlib import Path

import numpy as np

from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.files import read_versioned_json, write_versioned_json
from onera_as.models.protocol import FIDELITIES, Fidelity

# Version 1 has no fidelities, which are all high, and no core time.
JOURNAL_VERSION = 2


class Journal:
    """The designs of one optimisation after the baseline, in order, each with its fidelity.

    `basis` holds its reduced variables, and `before` the core seconds of the sampled designs that
    it began with, by fidelity. Both are None until the first design is noted.
    """

    def __init__(self, campaign: Path, name: str, problem: str, variables: int) -> None:
        self._path, self._problem = campaign / "optimizations" / f"{name}.json", problem
        self.basis: Array | None = None
        self.before: dict[str, float] | None = None
        self.entries: list[tuple[Array, Fidelity]] = []
        if not self._path.exists():
            return
        document = read_versioned_json(self._path, JOURNAL_VERSION)
        try:
            self.basis = _rows(document["directions"], variables).T
            designs = _rows(document["designs"], variables)
            fidelities = document.get("fidelities", ["high"] * len(designs))
            known = [FIDELITIES[FIDELITIES.index(fidelity)] for fidelity in fidelities]
            self.entries = list(zip(designs, known, strict=True))
            if before := document.get("core_seconds_before"):
                self.before = {fidelity: float(before[fidelity]) for fidelity in FIDELITIES}
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"{self._path} is damaged ({error!r}). Restore it from a backup, or delete it: "
                "no run is lost, but some may be made again."
            ) from error

    def note(self, x: Array, fidelity: Fidelity) -> None:
        """Add a design, before it runs."""
        self.entries.append((x, fidelity))
        document = {
            "problem": self._problem,
            "designs": [design.tolist() for design, _ in self.entries],
            "fidelities": [fidelity for _, fidelity in self.entries],
            "directions": [] if self.basis is None else self.basis.T.tolist(),
            "core_seconds_before": self.before,
        }
        write_versioned_json(self._path, document, JOURNAL_VERSION)


def _rows(listed: list[list[float]], variables: int) -> Array:
    return np.asarray_chkfinite(listed, dtype=np.float64).reshape(len(listed), variables)
