"""The designs that an optimisation has asked for, so that resuming asks for the very same ones.

Computing them again would not do: another machine's round-off gives other last bits, and the
store would take those for new designs.
"""

from pathlib import Path

import numpy as np

from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.files import read_versioned_json, write_versioned_json

JOURNAL_VERSION = 1


class Journal:
    """`basis` gives way to the stored one, since the stored designs belong to that."""

    def __init__(self, campaign: Path, name: str, problem: str, basis: Array) -> None:
        self._path, self._problem = campaign / "optimizations" / f"{name}.json", problem
        self.basis = basis
        self.designs: list[Array] = []
        if self._path.exists():
            document = read_versioned_json(self._path, JOURNAL_VERSION)
            try:
                self.basis = _numbers(document["directions"], basis.T.shape).T
                self.designs = [_numbers(x, (len(basis),)) for x in document["designs"]]
            except (KeyError, TypeError, ValueError) as error:
                raise InputError(
                    f"{self._path} is damaged ({error!r}). Restore it from a backup, or delete it: "
                    "no run is lost, but some may be made again."
                ) from error

    def design(self, index: int, proposal: Array) -> Array:
        """The design noted at this place, or else the proposal, which is noted before it runs."""
        if index == len(self.designs):
            self.designs.append(proposal)
            document = {
                "problem": self._problem,
                "designs": [x.tolist() for x in self.designs],
                "directions": self.basis.T.tolist(),
            }
            write_versioned_json(self._path, document, JOURNAL_VERSION)
        return self.designs[index]


def _numbers(listed: list[float], shape: tuple[int, ...]) -> Array:
    return np.asarray_chkfinite(listed, dtype=np.float64).reshape(shape)
