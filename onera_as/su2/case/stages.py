"""The stages of one design, and the files by which they hand over to each other.

All stages of a design run in one folder, so every file has a name of its own.
"""

from dataclasses import dataclass

from onera_as.su2.case.settings import Case, StageKind
from onera_as.su2.formats.outputs import OBJECTIVES

MESH = "mesh.su2"
FFD_MESH = "mesh_ffd.su2"
DEFORMED_MESH = "mesh_deformed.su2"
FLOW_SOLUTION = "flow.dat"
# SU2 adds the output's suffix to this name, as in adjoint_cd.dat.
ADJOINT_SOLUTION = "adjoint.dat"
BASELINE_PREFIX = "baseline_"
GEOMETRY_VALUES = "geometry_values.csv"
_PRODUCTS = {
    "ffd_setup": FFD_MESH,
    "deform": DEFORMED_MESH,
    "flow": FLOW_SOLUTION,
    "geometry": "geometry_gradients.csv",
}


@dataclass(frozen=True)
class Stage:
    kind: StageKind
    program: str
    output: str | None = None

    @property
    def name(self) -> str:
        return f"{self.kind}_{self.output}" if self.output else self.kind

    @property
    def config(self) -> str:
        return f"{self.name}.cfg"

    @property
    def log(self) -> str:
        return f"{self.name}.log"

    @property
    def verdict(self) -> str:
        return f"{self.name}.verdict.json"

    @property
    def history_stem(self) -> str:
        return f"history_{self.name}"

    @property
    def surface_stem(self) -> str:
        return f"surface_adjoint_{self.output}"

    @property
    def product(self) -> str:
        """The file that later stages, or the harvest, need from this one."""
        if self.output is None:
            return _PRODUCTS[self.kind]
        if self.kind == "adjoint":
            return ADJOINT_SOLUTION.replace(".", f"_{OBJECTIVES[self.output].file_suffix}.")
        return f"gradient_{self.output}.csv"


FFD_SETUP = Stage("ffd_setup", "SU2_DEF")
DEFORM = Stage("deform", "SU2_DEF")
FLOW = Stage("flow", "SU2_CFD")
GEOMETRY = Stage("geometry", "SU2_GEO")


def setup_stages(case: Case) -> list[Stage]:
    """What the mesh needs once, before any design."""
    return [FFD_SETUP] if case.shape.needs_setup else []


def design_stages(case: Case, *, gradients: bool = True) -> list[Stage]:
    stages = [DEFORM, *[GEOMETRY] * (case.flow_outputs != case.outputs), FLOW]
    suffix = "_AD" if case.adjoint.kind == "discrete" else ""
    for output in case.flow_outputs if gradients else ():
        stages.append(Stage("adjoint", f"SU2_CFD{suffix}", output))
        stages.append(Stage("projection", f"SU2_DOT{suffix}", output))
    return stages
