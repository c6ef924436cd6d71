"""Rendering a stage's config from the Jinja templates."""

from copy import copy
from functools import cache
from pathlib import Path
from typing import Self, get_args

import jinja2
import numpy as np
from jinja2.sandbox import SandboxedEnvironment

from onera_as.arrays import Array
from onera_as.errors import InputError, suggestion
from onera_as.files import read_text
from onera_as.resources import TEMPLATES
from onera_as.su2.case import stages
from onera_as.su2.case.config_layers import stage_layer
from onera_as.su2.case.managed_options import MANAGED_OPTIONS
from onera_as.su2.case.settings import Case, StageKind
from onera_as.su2.formats.config import parse_options, tokens, with_options
from onera_as.su2.formats.outputs import OBJECTIVES

_ENDING = ".cfg.j2"
_TEMPLATE_NAMES = [f"{name}{_ENDING}" for name in ("base", *get_args(StageKind))]
# Over a user's config only each template's own block counts, and these are the parts it shares.
_OVER_A_CONFIG = {
    "base.cfg.j2": (
        "TABULAR_FORMAT= CSV\nOUTPUT_PRECISION= 15\n"
        "{% for name, value in optional.items() %}{{ name }}= {{ value }}\n{% endfor %}"
        "{% block stage %}{% endblock %}"
    ),
    **dict.fromkeys(("iterations.j2", "ffd_box.j2", "ffd_variables.j2"), ""),
}


def own_templates(case: Case, study_folder: Path) -> dict[str, Path]:
    """The user's template files, by the name that a template would include them with."""
    if case.su2.templates is None:
        return {}
    folder = study_folder / Path(case.su2.templates).expanduser()
    return {path.name: path for path in sorted(folder.glob("[!.]*.j2"))}


class Configs:
    """The configs of one case, built in layers, of which the later ones win.

    They are the built-in templates and the user's own, or else the user's config; then the study's
    options, and those of one stage. No layer may change a managed option. `optional` holds the
    version-dependent options that the installed SU2 knows.
    """

    def __init__(self, case: Case, study_folder: Path, optional: dict[str, str]) -> None:
        self._case = case
        self._optional = optional
        self._own_paths = own_templates(case, study_folder)
        if case.su2.templates is not None and not set(self._own_paths) & set(_TEMPLATE_NAMES):
            raise InputError(
                f"{study_folder / case.su2.templates} holds none of {', '.join(_TEMPLATE_NAMES)}. "
                "Put one there, or remove templates under [su2]."
            )
        own = {name: read_text(path) for name, path in self._own_paths.items()}
        self._refuse_unused(own)
        builtin = jinja2.FileSystemLoader(TEMPLATES)
        self._own = _environment(
            jinja2.ChoiceLoader(
                [jinja2.DictLoader(own), jinja2.PrefixLoader({"builtin": builtin}), builtin]
            )
        )

    def of(self, case: Case) -> Self:
        """The same templates, as they were read, for other settings."""
        other = copy(self)
        other._case = case
        return other

    def options(self, stage: stages.Stage) -> dict[str, str]:
        """What a design's stage really runs with, at x = 0."""
        origin = np.zeros(self._case.shape.count)
        return parse_options(self.render(stage, origin, warm_start=True), stage.config)

    def render_all(self, x: Array, *, warm_start: bool = True) -> dict[str, str]:
        """Every config of one design, by file name."""
        return {
            stage.config: self.render(stage, x, warm_start=warm_start)
            for stage in (*stages.setup_stages(self._case), *stages.design_stages(self._case))
        }

    def render(self, stage: stages.Stage, x: Array, *, warm_start: bool) -> str:
        """Only the baseline has no `warm_start`."""
        case = self._case
        context = {
            **dict(case),
            "stage": stage,
            "files": stages,
            "x": [float(value) for value in x],
            "iterations": case.cap if warm_start else case.baseline_cap,
            "warm_start": warm_start,
            "warm_numerics": case.warm_numerics_of(stage.kind, warm_start=warm_start),
            "shape": case.shape,
            "control_points": case.ffd.lattice.free_points if case.ffd else [],
            "moving_markers": case.moving_markers,
            "objectives": {name: OBJECTIVES[name].objective for name in case.flow_outputs},
            "optional": self._optional,
        }
        name = f"{stage.kind}{_ENDING}"
        text = _builtin_environment(bool(case.config)).get_template(name).render(context)
        if case.config:
            user = case.config.user
            layer = stage_layer(case, user, stage, x, warm_start=warm_start)
            chain = {k: value for k, value in parse_options(text, name).items() if k not in layer}
            heading = f"Set by onera_as for the stage {stage.name}: {stage.program} {stage.config}"
            text = with_options(user.base_text, chain | layer, heading)
        elif self._own_paths:
            text = self._render_own(name, context, parse_options(text, name))
        extra = case.su2.options | case.su2.stage_options.get(stage.kind, {}) | case.flown_options
        return with_options(text, extra, "From the study file")

    def _render_own(self, name: str, context: dict[str, object], builtin: dict[str, str]) -> str:
        source = str(self._own_paths.get(name) or self._own_paths.get(f"base{_ENDING}") or name)
        try:
            text = self._own.get_template(name).render(context)
        except jinja2.TemplateSyntaxError as error:
            place = f"{self._own_paths.get(error.name or '', source)}, line {error.lineno}"
            raise InputError(f"{place}: {error.message} Correct the template.") from error
        except RecursionError as error:
            raise InputError(f"{source} extends itself. Extend 'builtin/{name}'.") from error
        except (jinja2.TemplateError, TypeError, ArithmeticError) as error:
            raise InputError(
                f"{source}: {type(error).__name__}: {error}. "
                f"A template can use {', '.join(context)}."
            ) from error
        own = parse_options(text, source)
        for option in sorted(own.keys() & MANAGED_OPTIONS.keys()):
            if tokens(own[option]) != tokens(builtin.get(option, "")):
                raise InputError(
                    f"{source} sets {option}, which the toolkit controls. "
                    f"Remove that line: {MANAGED_OPTIONS[option]}."
                )
        missing = {k: v for k, v in builtin.items() if k in MANAGED_OPTIONS and k not in own}
        return with_options(text, missing, "Set by the toolkit")

    def _refuse_unused(self, own: dict[str, str]) -> None:
        """A misspelt file name would otherwise leave the built-in template in use, unnoticed."""
        for name, path in self._own_paths.items():
            if name not in _TEMPLATE_NAMES and not any(name in text for text in own.values()):
                raise InputError(
                    f"No stage uses {path}.{suggestion(name, _TEMPLATE_NAMES)} "
                    "Rename it, include it from another template, or move it away."
                )


@cache
def _builtin_environment(over_a_config: bool) -> jinja2.Environment:
    shared = jinja2.DictLoader(_OVER_A_CONFIG if over_a_config else {})
    return _environment(jinja2.ChoiceLoader([shared, jinja2.FileSystemLoader(TEMPLATES)]))


def _environment(loader: jinja2.BaseLoader) -> jinja2.Environment:
    # Sandboxed because studies, and so their templates, are passed between people.
    environment = SandboxedEnvironment(
        loader=loader,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["listed"] = lambda items: f"( {', '.join(map(str, items))} )"
    return environment
