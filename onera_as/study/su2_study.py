"""A study whose model is SU2."""

from pathlib import Path
from typing import Self

import pandas as pd
from pydantic import model_validator

from onera_as.arrays import Array
from onera_as.inputs import Box
from onera_as.models.protocol import Fidelity, Model
from onera_as.study.base import Bounds, FileDigest, Settings, Study
from onera_as.su2.case.settings import Su2Case
from onera_as.su2.run import setup

_DECIDES_A_RESULT: dict[str, bool | set[str]] = {
    "outputs": True,
    "mesh": {"builtin", "walls", "farfield", "symmetry"},
    "ffd": True,
    "flow": True,
    "adjoint": True,
    "su2": {"options", "stage_options"},
}


class Su2Study(Study, Su2Case):
    bounds: Bounds

    @model_validator(mode="after")
    def _bounds_fit_the_lattice(self) -> Self:
        try:
            _ = self.inputs
        except ValueError as error:
            raise ValueError(f"[bounds]: {error}") from error
        return self

    @property
    def output_names(self) -> tuple[str, ...]:
        return self.outputs

    @property
    def inputs(self) -> Box:
        return Box.of(self.bounds.lower, self.bounds.upper, len(self.ffd.lattice.free_points))

    def input_settings(self) -> Settings:
        return {"lower": self.inputs.lower.tolist(), "upper": self.inputs.upper.tolist()}

    def shared_settings(self, file_digest: FileDigest) -> Settings:
        settings = self.model_dump(mode="json", include=_DECIDES_A_RESULT, exclude_defaults=True)
        settings["fidelity"] = {"baseline": self.baseline_cap}
        if self.mesh.file is not None:
            settings["mesh"]["file"] = file_digest(self.mesh.file)
        if self.su2.templates is not None:
            settings["templates"] = file_digest(self.su2.templates)
        return {name: value for name, value in settings.items() if value}

    def fidelity_settings(self, fidelity: Fidelity) -> Settings:
        # Not among the shared settings, so that tuning them keeps the baseline.
        warm = self.model_dump(mode="json", include={"warm_numerics"}, exclude_defaults=True)
        return warm | {"cap": getattr(self.fidelity, fidelity)}

    def build_model(self, study_file: Path, baseline: Path) -> Model:
        return setup.build_model(self, study_file, baseline)

    def variables(self) -> pd.DataFrame:
        lattice, axes = self.ffd.lattice, self.ffd.dimension
        indices = pd.DataFrame(lattice.free_points, columns=list("ijk"[:axes]))
        positions = pd.DataFrame(lattice.positions.round(9), columns=list("xyz"[:axes]))
        return pd.concat([super().variables(), indices, positions], axis=1)

    def telling_directions(self) -> dict[str, Array]:
        return {"trailing-edge row": self.ffd.lattice.trailing_edge_row}

    def preview(self, study_file: Path, x: Array, fidelity: Fidelity) -> dict[str, str]:
        return setup.preview_configs(self, study_file, x, getattr(self.fidelity, fidelity))
