"""The outcome of a gradient check, its figures and its file."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from onera_as.errors import InputError
from onera_as.files import NewerFormatError, read_versioned_json, write_versioned_json

CHECK_VERSION = 1
_TINY = 1e-150


@dataclass(frozen=True)
class OutputCheck:
    """One output's derivative along each unit direction, by adjoint and by central differences.

    `typical` is the size of the derivative along a random direction, ‖∇f‖ / √d.
    """

    adjoint: list[float]
    differences: list[float]
    typical: float
    tolerance: float

    @property
    def errors(self) -> list[float]:
        """Relative, but to no less than `typical`: a derivative can be near zero by chance."""
        pairs = zip(self.adjoint, self.differences, strict=True)
        return [abs(a - f) / max(abs(f), self.typical, _TINY) for a, f in pairs]

    @property
    def error(self) -> float:
        return max(self.errors)

    @property
    def cosine(self) -> float:
        """The error in direction alone: 1 is perfect."""
        norms = np.linalg.norm(self.adjoint) * np.linalg.norm(self.differences)
        return float(np.dot(self.adjoint, self.differences) / max(norms, _TINY))

    @property
    def size_error(self) -> float:
        """The error in size alone: +0.1 means that the adjoint is 10 % too large."""
        reference = float(np.linalg.norm(self.differences))
        return (float(np.linalg.norm(self.adjoint)) - reference) / max(reference, _TINY)

    @property
    def passed(self) -> bool:
        return self.error <= self.tolerance


@dataclass(frozen=True)
class GradientCheck:
    """`asked_by` is a digest of the study's [check] table at the time."""

    directions: list[str]
    step: float
    design: int | None
    outputs: dict[str, OutputCheck]
    unconverged_runs: int
    asked_by: str

    @property
    def passed(self) -> bool:
        return all(output.passed for output in self.outputs.values())

    def summary(self) -> str:
        parts = [
            f"{name} {'passed' if output.passed else 'FAILED'}, {output.error:.2%} off "
            f"(cosine {output.cosine:.4f}, size {output.size_error:+.2%}, "
            f"tolerance {output.tolerance:.1%})"
            for name, output in self.outputs.items()
        ]
        if self.unconverged_runs:
            parts.append(f"{self.unconverged_runs} of its runs did not converge")
        return f"Gradient check: {'; '.join(parts)}."

    def to_json(self) -> dict[str, Any]:
        document = {"passed": self.passed, **asdict(self)}
        del document["asked_by"]
        for name, output in self.outputs.items():
            derived = ("passed", "error", "cosine", "size_error", "errors")
            document["outputs"][name] |= {figure: getattr(output, figure) for figure in derived}
        return document


def write_check(path: Path, check: GradientCheck) -> None:
    write_versioned_json(path, asdict(check), CHECK_VERSION)


def read_check(path: Path) -> GradientCheck | None:
    """None where there is none or it is damaged; its runs are stored, so it is soon made again."""
    try:
        document = read_versioned_json(path, CHECK_VERSION)
        outputs = {name: OutputCheck(**fields) for name, fields in document.pop("outputs").items()}
        return GradientCheck(outputs=outputs, **document)
    except NewerFormatError:
        raise
    except (InputError, KeyError, TypeError, AttributeError):
        return None
