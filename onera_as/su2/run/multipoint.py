"""Several flight conditions of one case: one deformation, a flow each, and weighted sums."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from threading import Event
from typing import Any

from onera_as.arrays import Array
from onera_as.models.protocol import Evaluation
from onera_as.su2.case.settings import Case
from onera_as.su2.run.baseline import Baseline
from onera_as.su2.run.fixed_lift import FixedLiftFlight
from onera_as.su2.run.flight import Flight, core_seconds
from onera_as.su2.run.stage_runner import StageRunner
from onera_as.verdicts import worst


@dataclass(frozen=True)
class CaseModel:
    """A case's flights by name; a case without [[conditions]] has one, whose name is empty.

    The first flight works in the design's own folder, and each other one in a folder inside it.
    """

    case: Case
    flights: Mapping[str, Flight]

    @classmethod
    def of(cls, runner: StageRunner, folder: Path) -> "CaseModel":
        flights: dict[str, Flight] = {}
        for name, case in runner.case.flights.items():
            kind = Flight if case.target_lift is None else FixedLiftFlight
            flights[name] = kind(Baseline(runner.of(case), _place(folder, name, bool(flights))))
        return cls(runner.case, flights)

    @property
    def baseline(self) -> Baseline:
        """That of the first flight, which holds the mesh."""
        return next(iter(self.flights.values())).baseline

    @property
    def core_seconds(self) -> float:
        return sum(flight.core_seconds for flight in self.flights.values())

    def solve(self, jobs: int, announce: Callable[[str], None], stop: Event) -> None:
        for number, (name, flight) in enumerate(self.flights.items()):
            flight.baseline.mesh_of = self.baseline if number else None
            flight.solve(jobs, _naming(name, announce), stop)

    def evaluate(self, x: Array, folder: Path, gradients: bool, stop: Event) -> Evaluation:
        runs: dict[str, Evaluation] = {}
        for name, flight in self.flights.items():
            place, meshed = _place(folder, name, bool(runs)), folder if runs else None
            runs[name] = flight.evaluate(x, place, gradients, stop, meshed)
            if not runs[name].status.usable:
                break
        return self._joined(runs) if self.case.conditions else runs[""]

    def _joined(self, runs: dict[str, Evaluation]) -> Evaluation:
        status = worst(*(run.status for run in runs.values()))
        diagnostics: dict[str, float | int | str] = {
            _column(key, name): value
            for name, run in runs.items()
            for key, value in run.diagnostics.items()
        }
        diagnostics["core_seconds"] = round(sum(map(core_seconds, runs.values())), 3)
        return replace(
            list(runs.values())[-1],
            status=status,
            values=self._weighed({name: run.values for name, run in runs.items()}),
            gradients=self._weighed({name: run.gradients for name, run in runs.items()}),
            seconds=round(sum(run.seconds for run in runs.values()), 3),
            diagnostics=diagnostics,
            cause=" ".join(f"At {name}: {run.cause}" for name, run in runs.items() if run.cause),
        )

    def _weighed(self, found: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
        return {
            name: sum(weight * found[flight][output] for flight, weight in weights.items())
            for name, (output, weights) in self.case.output_terms.items()
            if all(output in found.get(flight, ()) for flight in weights)
        }


def _place(folder: Path, name: str, is_further: bool) -> Path:
    return folder / f"condition-{name}" if is_further else folder


def _column(diagnostic: str, name: str) -> str:
    """A stage's figures keep their ending, by which they are found: flow_c1_residual."""
    stage, _, figure = diagnostic.rpartition("_")
    is_of_a_stage = figure in ("verdict", "iterations", "residual", "seconds")
    return f"{stage}_{name}_{figure}" if is_of_a_stage else f"{diagnostic}_{name}"


def _naming(name: str, announce: Callable[[str], None]) -> Callable[[str], None]:
    return lambda text: announce(f"{text} ({name})" if name else text)
