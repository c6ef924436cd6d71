"""SU2's objectives under the names that its files use. An output is one in lower case."""

import re

from onera_as.su2.formats.outputs import OUTPUTS
from onera_as.tables.schema import plain_name

# The gradient file's suffix, then the history's column in SU2 7 and 8, and in SU2 5 and 6.
_SPELLINGS = {
    **{name: (out.file_suffix, out.history_column) for name, out in OUTPUTS.items()},
    "drag": ("cd", "CD", "CDrag"),
    "lift": ("cl", "CL", "CLift"),
    "sideforce": ("csf", "CSF", "CSideForce"),
    "efficiency": ("eff", "CEff", "CL/CD"),
    "inverse_design_pressure": ("invpress", "Cp_Diff"),
    "inverse_design_heatflux": ("invheat", "HeatFlux_Diff"),
    "maximum_heatflux": ("maxheat", "MaxHF", "HeatFlux_Maximum"),
    "total_heatflux": ("totheat", "HF", "HeatFlux_Total"),
    "equivalent_area": ("ea", "CEquiv_Area", "CEquivArea"),
    "nearfield_pressure": ("nfp", "CNearFieldOF"),
    "thrust": ("ct", "CT"),
    "torque": ("cq", "CQ"),
    "figure_of_merit": ("merit", "CMerit"),
    "buffet": ("buffet", "Buffet", "Buffet_Metric"),
    "avg_temperature": ("avtp", "AvgTemp"),
    "surface_total_pressure": ("pt", "Avg_TotalPress"),
    "surface_static_pressure": ("pe", "Avg_Press", "Avg_Pressure"),
    "surface_static_temperature": ("t", "Avg_Temp", "Avg_Temperature"),
    "surface_massflow": ("mfr", "Avg_Massflow", "MassFlowRate"),
    "surface_mach": ("mach", "Avg_Mach"),
    "surface_uniformity": ("uniform", "Uniformity"),
    "surface_secondary": ("second", "Secondary_Strength"),
    "surface_mom_distortion": ("distort", "Momentum_Distortion"),
    "surface_second_over_uniform": ("sou", "Secondary_Over_Uniformity"),
    "surface_pressure_drop": ("dp", "Pressure_Drop"),
    "custom_objfunc": ("custom", "Custom_ObjFunc", "ComboObj"),
    "combo": ("combo", "ComboObj"),
}
_BY_SUFFIX = {suffix: output for output, (suffix, *_) in _SPELLINGS.items()}
_BY_COLUMN = {plain_name(c): output for output, (_, *cs) in _SPELLINGS.items() for c in cs}
_ZONE = re.compile(r"(.+)_(\d+)")


def by_file_name(stem: str) -> str | None:
    """From of_grad_cd, or gradient_drag."""
    key = plain_name(stem)
    named = (output for output in _SPELLINGS if key.endswith(f"_{output}"))
    return next(named, None) or _BY_SUFFIX.get(key.rpartition("_")[2])


def by_column(name: str) -> str:
    """From a column of a finite-difference table: DRAG, DRAG[0], or Grad_CD in old ones."""
    key = plain_name(name).removeprefix("grad_")
    return _BY_COLUMN.get(key, key)


def history_columns(output: str) -> list[str]:
    """The plain names under which a history may hold this output."""
    if output not in _SPELLINGS and (zoned := _ZONE.fullmatch(output)):
        return [output, *(f"{name}_{zoned[2]}" for name in history_columns(zoned[1]))]
    return [*map(plain_name, _SPELLINGS.get(output, ("",))[1:]), output]
