"""What every kind of study has, and what each kind must supply.

Defaults are part of the study format: stored runs are found by the settings that differ from
them, so a default never changes.
"""

from abc import abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

import pandas as pd
from pydantic import BeforeValidator

from onera_as.arrays import Array
from onera_as.inputs import Inputs
from onera_as.models.protocol import Fidelity, Model
from onera_as.study.sampling import Sampling
from onera_as.study.slurm_settings import SlurmSettings
from onera_as.study_section import Count, Number, Positive, PositiveCount, Section
from onera_as.tables.schema import numbered

STUDY_VERSION = 1

Settings: TypeAlias = dict[str, Any]
FileDigest: TypeAlias = Callable[[str], str]
OneOrEach: TypeAlias = Annotated[
    tuple[Number, ...], BeforeValidator(lambda v: v if isinstance(v, list | tuple) else [v])
]


class Bounds(Section):
    lower: OneOrEach
    upper: OneOrEach


class CheckSettings(Section):
    """`design` is the number of a sampled design to check at, in place of the centre."""

    enabled: bool = True
    random_directions: PositiveCount = 3
    every_variable: bool = False
    design: PositiveCount | None = None
    seed: Count = 0
    step: Positive = 1e-3
    other_steps: bool = True
    tolerance: Positive = 0.02
    on_failure: Literal["warn", "stop"] = "warn"


class RunSettings(Section):
    jobs: PositiveCount = 1
    keep_files: bool = False


class Study(Section):
    format_version: PositiveCount = STUDY_VERSION
    model: str = "su2"
    sampling: Sampling
    check: CheckSettings = CheckSettings()
    run: RunSettings = RunSettings()
    slurm: SlurmSettings = SlurmSettings()

    @property
    @abstractmethod
    def output_names(self) -> tuple[str, ...]: ...

    @property
    @abstractmethod
    def inputs(self) -> Inputs: ...

    @abstractmethod
    def input_settings(self) -> Settings:
        """All that `inputs` depends on. Sampled designs are named by it."""

    @abstractmethod
    def shared_settings(self, file_digest: FileDigest) -> Settings:
        """All that the baseline and both fidelities depend on, and nothing else.

        `file_digest` gives the digest of a file that the study names.
        """

    @abstractmethod
    def fidelity_settings(self, fidelity: Fidelity) -> Settings:
        """What a result at this fidelity depends on beside the shared settings."""

    @abstractmethod
    def build_model(self, study_file: Path, baseline: Path) -> Model:
        """The model, after every check that needs no run. `baseline` is its own folder."""

    def variables(self) -> pd.DataFrame:
        """A row that describes each design variable."""
        return pd.DataFrame({"variable": numbered("x", len(self.inputs.centre))})

    def telling_directions(self) -> dict[str, Array]:
        """Directions in which this model's gradient is most likely to be wrong."""
        return {}

    def preview(self, study_file: Path, x: Array, fidelity: Fidelity) -> dict[str, str]:
        """The text of each input file of one run, by name."""
        return {}
