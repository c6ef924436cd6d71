"""The physics that a campaign supports: steady, single-zone flow. All else is refused by name."""

from onera_as.errors import InputError
from onera_as.su2.formats.config import Config

_EQUATIONS = {"EULER": "euler", "NAVIER_STOKES": "laminar", "RANS": "rans"}
SOLVERS = _EQUATIONS | {f"INC_{solver}": name for solver, name in _EQUATIONS.items()}

# What any other value of an option switches on, and the values that are supported.
_SWITCHES = {
    "MULTIZONE": ("several zones", "NO"),
    "NZONES": ("several zones", "1"),
    "CONFIG_LIST": ("several zones", "NONE"),
    "SOLVER": ("another solver", " ".join(SOLVERS)),
    "TIME_DOMAIN": ("unsteady flow", "NO"),
    "TIME_MARCHING": ("unsteady flow", "NO"),
    "UNSTEADY_SIMULATION": ("unsteady flow", "NO"),
    "GRID_MOVEMENT": ("a moving mesh", "NO NONE ROTATING_FRAME STEADY_TRANSLATION"),
    "SURFACE_MOVEMENT": ("a moving surface", "NONE MOVING_WALL"),
    "KIND_TURB_MODEL": ("another turbulence model", "NONE SA SST"),
    "KIND_TRANS_MODEL": ("a transition model", "NONE"),
    "HYBRID_RANSLES": ("detached-eddy simulation", "NONE"),
    "KIND_SCALAR_MODEL": ("species transport or combustion", "NONE"),
    "FIXED_CM_MODE": ("trimming to a moment", "NO"),
    "RADIATION_MODEL": ("radiation", "NONE"),
    "WEAKLY_COUPLED_HEAT_EQUATION": ("a separate heat solver", "NO"),
}


def require_supported_physics(config: Config) -> None:
    for option, (physics, supported) in _SWITCHES.items():
        for value in config.words(option):
            if value not in supported.split():
                raise InputError(
                    f"{config.path}: {option}= {value} means {physics}, which is not supported. "
                    "Campaigns are steady, single-zone Euler, laminar or RANS (SA or SST) flow, "
                    "compressible or incompressible."
                )
    if not config.word("SOLVER"):
        old = " PHYSICAL_PROBLEM is its name before SU2 7." * ("PHYSICAL_PROBLEM" in config.options)
        raise InputError(f"{config.path} has no SOLVER.{old} Give a config that SU2 8 runs.")


def is_incompressible(config: Config) -> bool:
    return config.word("SOLVER").startswith("INC_")
