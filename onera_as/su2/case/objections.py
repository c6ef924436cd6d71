"""What SU2 would accept in a case, and then answer wrongly or not at all."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from onera_as.su2.case import stages
from onera_as.su2.case.configs import Configs
from onera_as.su2.case.physics import require_supported_physics
from onera_as.su2.case.settings import Case
from onera_as.su2.case.user_config import FLOW_KEYS
from onera_as.su2.formats.config import Config, tokens

_OWN_CONFIG = "start from your own config with `onera-as init --from CASE.cfg DIR`"
# The study key that each of these options overrides.
_STUDY_KEYS = {
    "SOLVER": "equations",
    **{option: key for key, option in FLOW_KEYS.items()},
    **{f"REF_ORIGIN_MOMENT_{axis}": "moment_origin" for axis in "XYZ"},
}
# An adjoint that differs from its flow in one of these is the adjoint of another flow.
_PHYSICS = (*(name for name in _STUDY_KEYS if name != "CFL_NUMBER"), "KIND_TURB_MODEL")
_CONDITIONS = (
    "EULER HEATFLUX ISOTHERMAL HEATTRANSFER SMOLUCHOWSKI_MAXWELL FAR SYM INLET OUTLET "
    "SUPERSONIC_INLET SUPERSONIC_OUTLET RIEMANN GILES ENGINE_INFLOW ENGINE_EXHAUST PERIODIC"
)
_FOR_SU2_SCRIPTS = ("OPT_", "MULTIPOINT_", "FIN_DIFF_STEP")
_SOLVERS = ("EULER", "NAVIER_STOKES", "RANS")


@dataclass(frozen=True)
class Objection:
    """Something that the user must know. A `grave` one keeps a campaign from starting."""

    text: str
    grave: bool = False


def option_objections(case: Case, configs: Configs) -> Iterator[Objection]:
    """To the options as they really run, whichever layer set them."""
    solving = [stage for stage in stages.design_stages(case) if stage.kind in ("flow", "adjoint")]
    flow, *adjoints = (Config(stage.config, configs.options(stage)) for stage in solving)
    for config in (flow, *adjoints):
        yield from (Objection(text, grave=True) for text in _unsupported(config, case))
    if case.config:
        require_supported_physics(Config("[su2.options]", flow.options))
        yield from (Objection(text, grave=True) for text in _unmeasured(case, flow))
    for name in _PHYSICS:
        if any(adjoint.words(name) != flow.words(name) for adjoint in adjoints):
            yield Objection(
                f"{name} differs between the flow and its adjoint, so the gradient would be that "
                "of another flow. Set it for every stage.",
                grave=True,
            )
    yield from map(Objection, overridden_keys(case))
    if flow.word("SOLVER").startswith("INC_") and any(
        flight.target_lift is not None or flight.flown_options for flight in case.flights.values()
    ):
        yield Objection(
            "Incompressible flow takes its speed and angle from INC_VELOCITY_INIT, so target_lift "
            "and [[conditions]] would change nothing. Remove them.",
            grave=True,
        )
    if unread := [name for name in flow.options if name.startswith(_FOR_SU2_SCRIPTS)]:
        yield Objection(
            f"Only SU2's Python scripts read {', '.join(unread)}, so they have no effect here. "
            "Give flight conditions as [[conditions]], and constraints to `onera-as optimize`."
        )


def overridden_keys(case: Case) -> Iterator[str]:
    """A sentence for each key of [flow] that an SU2 option replaces."""
    options = case.su2.options | case.su2.stage_options.get("flow", {})
    for name, key in _STUDY_KEYS.items():
        if name in options and not case.config:
            yield f"The option {name}= {options[name]} is what runs, in place of [flow] {key}."


def _unmeasured(case: Case, flow: Config) -> Iterator[str]:
    """Outputs that the config does not ask SU2 to measure. It would give zeros for some."""
    stations = len(flow.words("GEO_LOCATION_STATIONS"))
    for name in case.outputs:
        if name in case.flow_outputs:
            needed = "MARKER_ANALYZE" if name.startswith("surface_") else "MARKER_MONITORING"
            if flow.word(needed, "NONE") == "NONE":
                yield f"The output {name} needs {needed}. Add that to the config."
        elif (case.shape.dimension == 2) != name.startswith("airfoil_"):
            yield f"SU2_GEO gives no {name} on a {case.shape.dimension}D mesh. Remove it."
        elif (number := re.match(r"station(\d+)_", name)) and int(number[1]) > stations:
            yield f"The output {name} needs {number[1]} entries in GEO_LOCATION_STATIONS."


def _keeps_planform(case: Case) -> bool:
    """Whether the variables move points only up and down, which leaves their projected area."""
    if not case.config or not case.shape.is_linear:
        return False
    return not case.config.shape_on(case.mesh.file or "").corners.derivatives[..., :-1].any()


def _unsupported(config: Config, case: Case) -> Iterator[str]:
    if config.is_on("TIME_DOMAIN") or config.word("TIME_MARCHING", "NO") != "NO":
        yield "Campaigns are steady. Remove TIME_DOMAIN and TIME_MARCHING."
    if config.is_on("MULTIZONE") or config.words("CONFIG_LIST"):
        yield "Campaigns have a single zone. Remove MULTIZONE and CONFIG_LIST."
    if (solver := config.word("SOLVER", "EULER")) not in _SOLVERS and not case.config:
        remedy = f"For incompressible flow, {_OWN_CONFIG}" if "INC_" in solver else "Remove it"
        yield f"SOLVER= {solver} does not fit the templates, which are compressible. {remedy}."
    if config.is_on("FIXED_CL_MODE"):
        yield (
            "With FIXED_CL_MODE as an option, low fidelity is not trimmed and the gradients are "
            "not at constant lift. Remove it, and set target_lift under [flow], or optimise with "
            "--subject-to 'lift==0.3'."
        )
    if "DEFINITION_DV" in config.options:
        yield (
            "SU2's programs do not read DEFINITION_DV, so the variables would stay those of [ffd]. "
            f"Remove it, or {_OWN_CONFIG}."
        )
    if config.number("REF_AREA") == 0 and not _keeps_planform(case):
        yield (
            "With REF_AREA= 0 each design has its own reference area, which the gradient does not "
            "see. Remove it, and set reference_area under [flow]."
        )
    conditions = defaultdict(list)
    for option in (f"MARKER_{kind}" for kind in _CONDITIONS.split()):
        for marker in dict.fromkeys(tokens(config.text(option))):
            if marker[0] not in "+-.0123456789" and marker.upper() != "NONE":
                conditions[marker].append(option)
    for marker, options in conditions.items():
        if len(options) > 1 and not {"MARKER_RIEMANN", "MARKER_GILES"} >= set(options):
            yield (
                f"The marker {marker} has two boundary conditions, {' and '.join(options)}. Under "
                f'[su2.options], give {options[0]} the other markers only, or "NONE".'
            )
