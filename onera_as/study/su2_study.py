"""A study whose model is SU2."""

from pathlib import Path
from typing import Self

from pydantic import ValidationInfo, field_validator, model_validator

from onera_as.arrays import Array
from onera_as.geometry.builtin import CAVEATS
from onera_as.inputs import Box
from onera_as.models.protocol import FIDELITIES, Fidelity, Model
from onera_as.study.base import Baselines, Bounds, FileDigest, Settings, Study
from onera_as.su2.case.objections import Objection, overridden_keys
from onera_as.su2.case.overlay import Overlay, completed
from onera_as.su2.case.settings import Case
from onera_as.su2.run import setup

_DECIDES_A_RESULT: dict[str, bool | set[str]] = {
    "outputs": True,
    "mesh": {"builtin", "walls", "farfield", "symmetry", "deformation"},
    "ffd": True,
    "flow": True,
    "adjoint": True,
    "su2": {"options", "stage_options", "version"},
}


class Su2Study(Case, Study):
    """The high fidelity's case, and the designs to run it at."""

    bounds: Bounds
    low_fidelity: Overlay = Overlay()

    @field_validator("low_fidelity", mode="before")
    @classmethod
    def _over_the_high_fidelity(cls, changes: object, info: ValidationInfo) -> object:
        return completed(changes, info.data)

    @model_validator(mode="after")
    def _low_fidelity_is_a_case(self) -> Self:
        try:
            self.at("low").require_consistent()
        except ValueError as error:
            raise ValueError(f"with [low_fidelity], {error}") from error
        return self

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
        case = self.at(fidelity)
        warm = case.model_dump(mode="json", include={"warm_numerics"}, exclude_defaults=True)
        reuse = case.fidelity.model_dump(include={"reuse_baseline"}, exclude_defaults=True)
        return warm | reuse | {"cap": case.cap}

    def build_model(self, study_file: Path, baselines: Baselines) -> Model:
        return setup.build_model({f: self.at(f) for f in FIDELITIES}, study_file, baselines)

    def at(self, fidelity: Fidelity) -> Self:
        study = self.model_copy(update=self.low_fidelity.tables if fidelity == "low" else {})
        study._level = fidelity
        return study

    def case(self, fidelity: Fidelity = "high") -> Case:
        return self.at(fidelity)

    @property
    def caveats(self) -> list[str]:
        mesh = [CAVEATS[self.mesh.builtin]] if self.mesh.builtin in CAVEATS else []
        return [*mesh, *overridden_keys(self)]

    def objections(self, study_file: Path) -> list[Objection]:
        cases = [self.case(f) for f in FIDELITIES[: 2 if self.low_fidelity.tables else 1]]
        return list(dict.fromkeys(setup.objections(cases, study_file)))

    def preview(self, study_file: Path, x: Array, fidelity: Fidelity) -> dict[str, str]:
        return setup.preview_configs(self.at(fidelity), study_file, x)
