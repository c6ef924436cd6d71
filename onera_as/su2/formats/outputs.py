"""SU2's objectives, and the names that its configs, histories and files have for each.

An output is an objective under its name in lower case. The list is that of SU2 8.5.0.
"""

import re
from typing import NamedTuple

from onera_as.tables.schema import plain_name


class Output(NamedTuple):
    """`history_column` is written if HISTORY_OUTPUT has `history_group`.

    SU2 adds `file_suffix` to the name of the adjoint's solution, as in solution_adj_cd.dat.
    ComboObj holds the objective times its OBJECTIVE_WEIGHT.
    """

    objective: str
    history_column: str
    file_suffix: str
    history_group: str


_BY_GROUP = {
    "AERO_COEFF": (
        ("DRAG", "CD", "cd"),
        ("LIFT", "CL", "cl"),
        ("SIDEFORCE", "CSF", "csf"),
        ("EFFICIENCY", "CEff", "eff"),
        ("MOMENT_X", "CMx", "cmx"),
        ("MOMENT_Y", "CMy", "cmy"),
        ("MOMENT_Z", "CMz", "cmz"),
        ("FORCE_X", "CFx", "cfx"),
        ("FORCE_Y", "CFy", "cfy"),
        ("FORCE_Z", "CFz", "cfz"),
        ("BUFFET", "Buffet", "buffet"),
    ),
    "ROTATING_FRAME": (
        ("THRUST", "CT", "ct"),
        ("TORQUE", "CQ", "cq"),
        ("FIGURE_OF_MERIT", "CMerit", "merit"),
    ),
    "HEAT": (
        ("TOTAL_HEATFLUX", "HF", "totheat"),
        ("MAXIMUM_HEATFLUX", "maxHF", "maxheat"),
        ("AVG_TEMPERATURE", "Temp", "avtp"),
    ),
    "FLOW_COEFF": (
        ("SURFACE_TOTAL_PRESSURE", "Avg_TotalPress", "pt"),
        ("SURFACE_STATIC_PRESSURE", "Avg_Press", "pe"),
        ("SURFACE_STATIC_TEMPERATURE", "Avg_Temp", "T"),
        ("SURFACE_MASSFLOW", "Avg_Massflow", "mfr"),
        ("SURFACE_MACH", "Avg_Mach", "mach"),
        ("SURFACE_UNIFORMITY", "Uniformity", "uniform"),
        ("SURFACE_SECONDARY", "Secondary_Strength", "second"),
        ("SURFACE_MOM_DISTORTION", "Momentum_Distortion", "distort"),
        ("SURFACE_SECOND_OVER_UNIFORM", "Secondary_Over_Uniformity", "sou"),
        ("SURFACE_PRESSURE_DROP", "Pressure_Drop", "dp"),
    ),
    "SPECIES_COEFF": (
        ("SURFACE_SPECIES_0", "Avg_Species_0", "avgspec0"),
        ("SURFACE_SPECIES_VARIANCE", "Species_Variance", "specvar"),
    ),
    "CP_DIFF": (("INVERSE_DESIGN_PRESSURE", "Cp_Diff", "invpress"),),
    "EQUIVALENT_AREA": (("EQUIVALENT_AREA", "CEquiv_Area", "ea"),),
    "COMBO": (
        ("CUSTOM_OBJFUNC", "ComboObj", "custom"),
        ("INVERSE_DESIGN_HEATFLUX", "ComboObj", "invheat"),
        ("NEARFIELD_PRESSURE", "ComboObj", "nfp"),
    ),
    "STRUCT_COEFF": (
        ("REFERENCE_GEOMETRY", "RefGeom", "refgeom"),
        ("REFERENCE_NODE", "RefNode", "refnode"),
        ("VOLUME_FRACTION", "VolFrac", "volfrac"),
        ("TOPOL_DISCRETENESS", "TopDisc", "topdisc"),
        ("TOPOL_COMPLIANCE", "TopComp", "topcomp"),
        ("STRESS_PENALTY", "StressPen", "stress"),
    ),
}
# Every value that OBJECTIVE_FUNCTION takes.
OBJECTIVES = {
    name.lower(): Output(name, column, suffix, group)
    for group, members in _BY_GROUP.items()
    for name, column, suffix in members
}
# The weighted sum that a list in OBJECTIVE_FUNCTION makes.
COMBO = Output("COMBO", "ComboObj", "combo", "COMBO")
# Those that the history of every case from our templates holds.
OUTPUTS = {
    name: output
    for name, output in OBJECTIVES.items()
    if output.history_group == "AERO_COEFF" and name != "buffet"
}

# Columns of SU2 5 and 6 and of other solvers, and those of quantities that have no adjoint.
_OTHER_COLUMNS = {
    "drag": ("CDrag",),
    "lift": ("CLift",),
    "sideforce": ("CSideForce",),
    "efficiency": ("CL/CD",),
    "buffet": ("Buffet_Metric",),
    "total_heatflux": ("HeatFlux_Total",),
    "maximum_heatflux": ("HeatFlux_Maximum",),
    "avg_temperature": ("AvgTemp",),
    "surface_static_pressure": ("Avg_Pressure",),
    "surface_static_temperature": ("Avg_Temperature",),
    "surface_massflow": ("MassFlowRate",),
    "equivalent_area": ("CEquivArea",),
    "custom_objfunc": ("Custom_ObjFunc", "CustomObj"),
    "inverse_design_heatflux": ("HeatFlux_Diff",),
    "nearfield_pressure": ("CNearFieldOF",),
    "surface_total_temperature": ("Avg_TotalTemp",),
}
_KNOWN = OBJECTIVES | {"combo": COMBO}
_COLUMNS = {name: [plain_name(c) for c in columns] for name, columns in _OTHER_COLUMNS.items()}
for _name, _output in _KNOWN.items():
    _COLUMNS.setdefault(_name, []).append(plain_name(_output.history_column))
_BY_COLUMN = {column: name for name, columns in _COLUMNS.items() for column in columns}
_BY_SUFFIX = {output.file_suffix.lower(): name for name, output in _KNOWN.items()}
_ZONED = re.compile(r"(.+)_(\d+)")


def output_in_name(stem: str) -> str | None:
    """The output that a file or folder is named for, as of_grad_cd or ADJOINT_DRAG is."""
    key = plain_name(stem)
    named = (output for output in _COLUMNS if key.endswith(f"_{output}"))
    return next(named, None) or _BY_SUFFIX.get(key.rpartition("_")[2])


def output_of_column(name: str) -> str:
    """The output in a column of finite differences: DRAG, DRAG[0], or Grad_CD in old tables."""
    key = plain_name(name).removeprefix("grad_")
    return _BY_COLUMN.get(key, key)


def history_columns(output: str) -> list[str]:
    """The plain names under which a history of any version may hold this output."""
    if output not in _COLUMNS and (zoned := _ZONED.fullmatch(output)):
        return [output, *(f"{name}_{zoned[2]}" for name in history_columns(zoned[1]))]
    return [*_COLUMNS.get(output, ()), output]
