"""The tables of a study file that describe an SU2 case.

Defaults are part of the study format: stored runs are found by the settings that differ from
them, so a default never changes.
"""

import re
from typing import Annotated, Literal, Self, TypeAlias

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from onera_as.errors import suggestion
from onera_as.geometry.builtin import NAMES as BUILTIN_MESHES
from onera_as.geometry.lattice import Lattice
from onera_as.study_section import Count, Names, Number, Positive, PositiveCount, Section
from onera_as.su2.managed_options import MANAGED_OPTIONS
from onera_as.su2.outputs import OUTPUTS

RANKS = "{ranks}"

StageKind: TypeAlias = Literal["ffd_setup", "deform", "flow", "adjoint", "projection"]


def _one_token(name: str) -> str:
    if not re.fullmatch(r"[^\s(){}:,;%=\\']+", name):
        raise ValueError(f"SU2 cannot read {name!r} as one name; avoid spaces and ( ) , ; : % =")
    return name


def _option_text(value: object) -> str:
    if isinstance(value, bool):
        return "YES" if value else "NO"
    if isinstance(value, list | tuple):
        return f"( {', '.join(_option_text(item) for item in value)} )"
    if not isinstance(value, str | int | float):
        raise ValueError("must be text, a number, true, false or a list of those")
    text = str(value).strip()
    if not text or re.search(r"[\x00-\x08\x0a-\x1f%\\]", text):
        raise ValueError("must be one line of text without % or \\, which SU2 reads as syntax")
    return text


def _option_names(options: dict[str, str]) -> dict[str, str]:
    upper = {name.upper(): value for name, value in options.items()}
    if len(upper) < len(options):
        raise ValueError("an option is given twice, in different letter case; keep one")
    for name in upper:
        if not re.fullmatch(r"[A-Z0-9_]+", name):
            raise ValueError(f"{name!r} is not the name of an SU2 option")
        if name in MANAGED_OPTIONS:
            raise ValueError(f"{name} is set by the toolkit; {MANAGED_OPTIONS[name]}")
    return upper


def _arguments(value: object) -> object:
    if isinstance(value, str):
        raise ValueError(f'must be a list of arguments, such as ["mpirun", "-n", "{RANKS}"]')
    if not isinstance(value, list | tuple):
        return value
    words = [str(word) if type(word) is int else word for word in value]
    for word in filter(lambda word: isinstance(word, str), words):
        if not word or "\0" in word:
            raise ValueError("holds an empty or unprintable argument; remove it")
        if word != RANKS and re.fullmatch(r"\{\s*\w*\s*\}", word):
            raise ValueError(f"{word} would be passed on as it is; only {RANKS} is filled in")
    return words


Arguments: TypeAlias = Annotated[tuple[str, ...], BeforeValidator(_arguments)]
Tokens: TypeAlias = Annotated[Names, AfterValidator(lambda names: tuple(map(_one_token, names)))]
Options: TypeAlias = Annotated[
    dict[str, Annotated[str, BeforeValidator(_option_text)]], AfterValidator(_option_names)
]


class MeshSettings(Section):
    builtin: str | None = None
    file: str | None = None
    walls: Tokens = Field(min_length=1)
    farfield: Tokens = ()
    symmetry: Tokens = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.builtin is None) == (self.file is None):
            raise ValueError("give either builtin or file, and not both")
        if self.builtin is not None and self.builtin not in BUILTIN_MESHES:
            raise ValueError(
                f"builtin must be one of {', '.join(BUILTIN_MESHES)}."
                + suggestion(self.builtin, BUILTIN_MESHES)
            )
        markers = [*self.walls, *self.farfield, *self.symmetry]
        if repeated := {name for name in markers if markers.count(name) > 1}:
            raise ValueError(f"the marker {min(repeated)} is listed twice; keep one")
        return self


class FfdSettings(Section):
    corners: tuple[tuple[Number, ...], ...]
    degree: tuple[PositiveCount, ...] = Field(min_length=2, max_length=3)
    frozen_i: tuple[Count, ...] = ()
    frozen_j: tuple[Count, ...] = ()
    frozen_k: tuple[Count, ...] = ()
    direction: tuple[Number, ...] | None = None
    markers: Tokens = ()
    precompute: bool = False

    @property
    def dimension(self) -> int:
        return len(self.degree)

    @property
    def unit_move(self) -> tuple[float, ...]:
        """How a control point moves per unit of its variable: upward unless stated."""
        return self.direction or (0.0,) * (self.dimension - 1) + (1.0,)

    @property
    def lattice(self) -> Lattice:
        frozen = (self.frozen_i, self.frozen_j, self.frozen_k)[: self.dimension]
        return Lattice(np.array(self.corners, dtype=float), self.degree, frozen)

    @model_validator(mode="after")
    def _bounds_a_box(self) -> Self:
        n = self.dimension
        if len(self.corners) != 2**n or any(len(corner) != n for corner in self.corners):
            raise ValueError(f"with {n} degrees, give {2**n} corners of {n} coordinates each")
        if len(self.unit_move) != n or not any(self.unit_move):
            raise ValueError(f"direction must be {n} numbers, not all zero")
        if n == 2 and self.frozen_k:
            raise ValueError("a two-dimensional box has no k planes; remove frozen_k")
        lattice = self.lattice
        for axis, degree, frozen in zip("ijk", self.degree, lattice.frozen, strict=False):
            if frozen and max(frozen) > degree:
                raise ValueError(f"frozen_{axis} must lie between 0 and {degree}")
        if not lattice.free_points:
            raise ValueError("every control point is frozen; free at least one plane")
        if lattice.is_twisted:
            raise ValueError(
                "the corners bound no box; list them in order around the lower face, "
                "then in the same order around the upper one"
            )
        return self


class Stopping(Section):
    """Stop at a log10 density residual or, if `cauchy` is given, when the result has settled."""

    residual: Number = -8.0
    cauchy: Positive | None = None
    cauchy_window: PositiveCount = 100

    @model_validator(mode="after")
    def _one_criterion(self) -> Self:
        if {"residual", "cauchy"} <= self.model_fields_set:
            raise ValueError("give residual or cauchy, and not both")
        if 0 < self.residual < 1:
            raise ValueError("residual is a power of ten: write -8 for 1e-8")
        return self


class FlowSettings(Stopping):
    equations: Literal["rans", "euler"]
    mach: Positive
    angle_of_attack: Number
    sideslip: Number = 0.0
    reynolds: Positive | None = None
    reynolds_length: Positive = 1.0
    temperature: Positive = 288.15
    pressure: Positive = 101325.0
    reference_area: Positive
    reference_length: Positive = 1.0
    moment_origin: tuple[Number, Number, Number] = (0.0, 0.0, 0.0)
    cfl: Positive = 50.0

    @model_validator(mode="after")
    def _viscous_needs_reynolds(self) -> Self:
        if self.equations == "rans" and self.reynolds is None:
            raise ValueError("RANS needs a Reynolds number; add reynolds and reynolds_length")
        return self


class AdjointSettings(Stopping):
    kind: Literal["continuous", "discrete"]
    cfl_factor: Positive = 0.1

    @model_validator(mode="after")
    def _discrete_needs_residual(self) -> Self:
        if self.kind == "discrete" and self.cauchy is not None:
            raise ValueError(
                "the discrete adjoint computes its sensitivity only at the end, so a Cauchy test "
                "would pass at once; give residual instead of cauchy"
            )
        return self


class IterationCaps(Section):
    high: PositiveCount
    low: PositiveCount
    baseline: PositiveCount | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low > self.high:
            raise ValueError(f"low ({self.low}) exceeds high ({self.high}); swap them")
        return self


class Su2Settings(Section):
    backend: Literal["executables", "pysu2"] = "executables"
    folder: str | None = None
    python: str | None = None
    launcher: Arguments = ()
    ranks: PositiveCount = 1
    timeout: Positive | None = None
    extra_files: Tokens = ()
    templates: str | None = None
    options: Options = Field(default_factory=dict)
    stage_options: dict[StageKind, Options] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _ranks_need_a_launcher(self) -> Self:
        if self.ranks > 1 and not self.launcher:
            raise ValueError(
                f'{self.ranks} ranks need a launcher, such as ["mpirun", "-n", "{RANKS}"]'
            )
        return self


class Su2Case(Section):
    """All that is needed to turn a design into values and gradients."""

    outputs: Names = Field(("drag", "lift"), min_length=1)
    mesh: MeshSettings
    ffd: FfdSettings
    flow: FlowSettings
    adjoint: AdjointSettings
    fidelity: IterationCaps
    su2: Su2Settings = Su2Settings()

    @field_validator("outputs")
    @classmethod
    def _known_outputs(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if name.lower() not in OUTPUTS:
                raise ValueError(
                    f"'{name}' is not one of {', '.join(OUTPUTS)}.{suggestion(name, OUTPUTS)}"
                )
        return tuple(dict.fromkeys(name.lower() for name in names))

    @property
    def moving_markers(self) -> tuple[str, ...]:
        return self.ffd.markers or self.mesh.walls

    @property
    def baseline_cap(self) -> int:
        return self.fidelity.baseline or self.fidelity.high
