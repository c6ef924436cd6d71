"""The outputs that a study can ask for, and SU2's three names for each."""

from typing import NamedTuple


class Output(NamedTuple):
    objective: str
    history_column: str
    file_suffix: str


OUTPUTS = {
    "drag": Output("DRAG", "CD", "cd"),
    "lift": Output("LIFT", "CL", "cl"),
    "sideforce": Output("SIDEFORCE", "CSF", "csf"),
    "efficiency": Output("EFFICIENCY", "CEff", "eff"),
    "moment_x": Output("MOMENT_X", "CMx", "cmx"),
    "moment_y": Output("MOMENT_Y", "CMy", "cmy"),
    "moment_z": Output("MOMENT_Z", "CMz", "cmz"),
    "force_x": Output("FORCE_X", "CFx", "cfx"),
    "force_y": Output("FORCE_Y", "CFy", "cfy"),
    "force_z": Output("FORCE_Z", "CFz", "cfz"),
}
