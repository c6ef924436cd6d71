"""A study whose model is SU2."""

from pathlib import Path
from typing import Self

from pydantic import model_validator

from onera_as.arrays import Array
from onera_as.inputs import Box
from onera_as.models.protocol import FIDELITIES, Fidelity, Model
from onera_as.study.base import Baselines, Bounds, FileDigest, Settings, Study
from onera_as.su2.case.settings import Case
from onera_as.su2.run import setup

_DECIDES_A_RESULT: dict[str, bool | set[str]] = {
    "outputs": True,
    "mesh": {"builtin", "walls", "farfield", "symmetry"},
    "ffd": True,
    "flow": True,
    "adjoint": True,
    "su2": {"options", "stage_options"},
}


class Su2Study(Case, Study):
    """The high fidelity's case, and the designs to run it at."""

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
        return Box.of(self.bounds.lower, self.bounds.upper, self.shape.count)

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

    def build_model(self, study_file: Path, baselines: Baselines) -> Model:
        return setup.build_model({f: self.at(f) for f in FIDELITIES}, study_file, baselines)

    def at(self, fidelity: Fidelity) -> Self:
        study = self.model_copy()
        study._level = fidelity
        return study

    def case(self, fidelity: Fidelity = "high") -> Case:
        return self.at(fidelity)

    def preview(self, study_file: Path, x: Array, fidelity: Fidelity) -> dict[str, str]:
        return setup.preview_configs(self.at(fidelity), study_file, x)
