"""The runs that a campaign asks for, and their names."""

from dataclasses import dataclass

from onera_as.arrays import Array
from onera_as.campaign.digests import digest
from onera_as.models.protocol import Fidelity
from onera_as.study.base import Study
from onera_as.study.sampling import unit_samples


@dataclass(frozen=True, eq=False)
class Task:
    """One run. Only a sampled design has a `number`, and only those enter the estimate."""

    name: str
    fidelity: Fidelity
    x: Array
    gradients: bool = True
    number: int | None = None

    @classmethod
    def at(cls, x: Array, fidelity: Fidelity = "high", *, gradients: bool = True) -> "Task":
        """A run at a chosen point, named by that point."""
        point = digest([float(value) + 0.0 for value in x])  # -0.0 is the same point as 0.0
        return cls(f"{'point' if gradients else 'value'}-{point}", fidelity, x, gradients)

    @property
    def label(self) -> str:
        what = self.name if self.number is None else f"design {self.number}"
        return f"{what} at {self.fidelity} fidelity"


def sampled_tasks(study: Study) -> list[Task]:
    """The first m1 designs at both fidelities, then m2 more at low. With m2 = 0, high alone."""
    sampling, inputs, suffix = study.sampling, study.inputs, _sampling_digest(study)
    paired: tuple[Fidelity, ...] = ("low", "high") if sampling.m2 else ("high",)
    tasks = []
    for number, uniform in enumerate(unit_samples(sampling, len(inputs.centre)), start=1):
        x = inputs.from_unit(uniform)
        for fidelity in paired if number <= sampling.m1 else paired[:1]:
            tasks.append(Task(f"design-{number:05d}-{suffix}", fidelity, x, number=number))
    return tasks


def _sampling_digest(study: Study) -> str:
    """Changes with anything that changes the designs."""
    method = study.sampling.model_dump(include={"method", "block"}, exclude_defaults=True)
    return digest({"seed": study.sampling.seed, "inputs": study.input_settings(), **method})
