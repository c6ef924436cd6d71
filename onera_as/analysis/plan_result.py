"""A plan for further runs."""

from dataclasses import asdict, dataclass
from typing import Any

from onera_as.subspace.bounds import SufficientSamples
from onera_as.subspace.planning import Allocation


@dataclass(frozen=True)
class PilotFigures:
    """One output's figures. `sufficient` holds the paper's counts for the plan's accuracy.

    `relative_cost` is what a large campaign with the fitted weight costs, against high fidelity
    alone at equal error; it and `correlation` are None without pairs.
    """

    intrinsic_dimension: float
    beta2: float
    theta2: float | None
    correlation: float | None
    relative_cost: float | None
    sufficient: SufficientSamples


@dataclass(frozen=True)
class Plan:
    """`allocations` holds the best counts for each estimator, and `best` the one to run.

    Costs are in high-fidelity runs and include `spent`, the cost of the usable runs so far.
    `low_fidelity_pays` is None where the pilot has no pairs to judge it by.
    """

    budget: float | None
    accuracy: float | None
    cost_ratio: float | None
    seconds_per_run: float | None
    spent: float
    best: Allocation
    allocations: dict[str, Allocation]
    low_fidelity_pays: bool | None
    outputs: dict[str, PilotFigures]
    warnings: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        """What `plan --json` prints."""
        return asdict(self) | {"warnings": list(self.warnings)}
