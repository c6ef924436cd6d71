"""The table [config] of a study file, and the other tables' keys that the config supplies."""

from pathlib import Path
from typing import Any, Self

from pydantic import PrivateAttr, ValidationInfo, model_validator

from onera_as.files import read_text, write_text
from onera_as.study_section import Section
from onera_as.su2.case.config_flights import conditions, is_multipoint, target_lift
from onera_as.su2.case.definition_dv import listed_variables
from onera_as.su2.case.design_problem import is_geometric
from onera_as.su2.case.listed_shape import ListedShape
from onera_as.su2.case.user_config import UserConfig

# A copy that lets a campaign be read where the config is not.
SPARE_CONFIG = "config-as-run.cfg"

# What only the config may say, and what to do instead.
_LEFT_TO_THE_CONFIG = {
    ("ffd", ""): "the variables are those of DEFINITION_DV, and precompute goes under [config]",
    ("flow", "equations"): "SOLVER says that; change it there or under [su2.options]",
    ("su2", "templates"): "the config takes the place of the templates",
    ("mesh", "builtin"): "give a file; `onera-as mesh` writes the M6",
    **{("mesh", key): "its MARKER_ options say that" for key in ("walls", "farfield", "symmetry")},
}


class ConfigSettings(Section):
    """A user's own SU2 config as the base of every stage, in place of the templates."""

    file: str
    """The path of the config. It is never changed."""
    precompute: bool = False
    """As under `[ffd]`, wherever the mesh is linear in the variables."""
    check_corners: bool = True
    """Before any flow is solved, deform the mesh to the severest corners of the bounds. A
    corner that ruins the mesh gives a warning, and stops the campaign if half of it does too."""
    _folder: Path = PrivateAttr()
    _user: UserConfig = PrivateAttr()
    _shapes: dict[str, ListedShape] = PrivateAttr(default_factory=dict)

    @model_validator(mode="after")
    def _take_what_was_read(self, info: ValidationInfo) -> Self:
        if info.context and "user" in info.context:
            self._folder, self._user = info.context["folder"], info.context["user"]
        return self

    @property
    def user(self) -> UserConfig:
        return self._user

    def allows_interpolation(self, outputs: tuple[str, ...]) -> bool:
        """Whether the mesh can do without SU2_DEF, whose boxes SU2_GEO differentiates through."""
        kinds = {variable.kind for variable in listed_variables(self._user.config)}
        needs_boxes = kinds != {"HICKS_HENNE"} and any(map(is_geometric, outputs))
        return "FFD_TWIST" not in kinds and not needs_boxes

    def keep_spare(self) -> None:
        if (
            not (spare := self._folder / SPARE_CONFIG).exists()
            or read_text(spare) != self._user.text
        ):
            write_text(spare, self._user.text)

    def shape_on(self, mesh_file: str) -> ListedShape:
        shape = ListedShape(self._user.config, self._folder / Path(mesh_file).expanduser())
        return self._shapes.setdefault(mesh_file, shape)


def as_named(file: Path, user: UserConfig, config_name: str) -> str:
    """A file of the config's, as the study file would name it."""
    home = user.path.parent
    named = Path(config_name).parent / file.relative_to(home) if file.is_relative_to(home) else file
    return named.as_posix()


def with_config_keys(document: dict[str, Any], context: dict[str, Any]) -> dict[str, Any]:
    """The study's tables, over what its config says. The config is left in `context`."""
    table = document["config"]
    if not isinstance(table, dict) or not isinstance(name := table.get("file"), str):
        raise ValueError('[config] needs the path of an SU2 config, as file = "case.cfg"')
    _refuse_what_the_config_says(document)
    _refuse_what_the_config_says(document.get("low_fidelity"))
    folder = context.setdefault("folder", Path())
    user = UserConfig.read(folder / Path(name).expanduser(), folder / SPARE_CONFIG)
    context["user"] = user
    outputs = document.get("outputs", user.problem.outputs)
    named = {str(output).lower() for output in outputs} if isinstance(outputs, list | tuple) else {}
    supplied: dict[str, dict[str, Any]] = {
        "mesh": {
            "file": as_named(user.mesh_file, user, name),
            "walls": user.walls,
            "farfield": user.markers("FAR"),
            "symmetry": [marker for marker in user.markers("SYM") if marker not in user.walls],
        },
        "flow": {"angle_of_attack": user.config.number("AOA", 0.0)},
        "adjoint": {"kind": "discrete"},
        "fidelity": {"high": user.cap},
        "sums": {n: terms for n, terms in user.problem.sums.items() if set(terms) <= set(named)},
    }
    if (lift := target_lift(user.config)) is not None:
        supplied["flow"]["target_lift"] = lift
    completed = {"outputs": outputs, **document}
    if is_multipoint(user.config) and "conditions" not in document:
        with_nominal = user.problem.has_nominal_terms
        completed["conditions"] = conditions(user.config, with_nominal=with_nominal)
    for key, keys in supplied.items():
        if isinstance(own := document.get(key, {}), dict):
            completed[key] = keys | own
    return completed


def _refuse_what_the_config_says(tables: object) -> None:
    for (name, key), remedy in _LEFT_TO_THE_CONFIG.items():
        table = tables.get(name) if isinstance(tables, dict) else None
        if isinstance(table, dict) and (not key or key in table):
            raise ValueError(f"with [config], remove {f'[{name}] {key}'.strip()}: {remedy}")
