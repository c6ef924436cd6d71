"""The aerodynamic gradients under a design, before any verdict on them."""

from dataclasses import dataclass, field

import numpy as np

from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.su2.formats.config import NO_CONFIG, Config
from onera_as.su2.formats.output_files import GradientFile
from onera_as.su2.formats.outputs import output_in_name
from onera_as.su2.trees.config import objective_of
from onera_as.su2.trees.folders import File, Folder
from onera_as.su2.trees.logs import logged_gradients
from onera_as.su2.trees.stages import config_for, folder_output

# From the most trusted.
ADJOINT, LOGGED, DIFFERENCES = METHODS = ("adjoint", "adjoint log", "finite differences")


@dataclass(frozen=True, eq=False)
class Gradient:
    """As the file holds it. `fault` says why it cannot be used."""

    output: str
    method: str
    path: str
    folder: Folder
    config: Config = NO_CONFIG
    values: Array = field(default_factory=lambda: np.empty(0))
    fault: str = ""


def gradients_of(folder: Folder, design: list[Folder]) -> list[Gradient]:
    found = [gradient for file in folder.gradients for gradient in _in_file(folder, file, design)]
    if not any(gradient.values.size for gradient in found) and not folder.name.startswith("dir"):
        found += [gradient for log in folder.logs for gradient in _in_log(folder, log)]
    return found


def _in_file(folder: Folder, file: File, design: list[Folder]) -> list[Gradient]:
    named = output_in_name(file.stem) or ""
    try:
        content, fault = GradientFile.parse(file.text(), file.path), ""
    except InputError as error:
        content, fault = GradientFile({"": np.empty(0)}), str(error)
    if content.by_differences:
        fault = _deformed_twice(folder, design)
        return [
            Gradient(output, DIFFERENCES, file.path, folder, values=values, fault=fault)
            for output, values in content.gradients.items()
        ]
    found = []
    for title, values in content.gradients.items():
        config = config_for(folder, file.stem, "GRAD_OBJFUNC_FILENAME", True, title or named)
        # The title of a combined objective names only one of its terms.
        combined = "combo" if objective_of(config) == "combo" and not named else ""
        output = combined or title or named or folder_output(folder, config)
        if not output and not fault:
            fault = f"nothing says which objective {file.path} is the gradient of"
        found.append(Gradient(output, ADJOINT, file.path, folder, config, values, fault))
    return found


def _in_log(folder: Folder, log: File) -> list[Gradient]:
    if log.fault or "def" in f"{folder.name} {log.name}":
        return []
    found = []
    for title, values in logged_gradients(log).items():
        config = config_for(folder, "", "GRAD_OBJFUNC_FILENAME", True, title)
        output = "combo" if folder_output(folder, config) == "combo" else title
        found.append(Gradient(output, LOGGED, log.path, folder, config, values))
    return found


def _deformed_twice(folder: Folder, design: list[Folder]) -> str:
    """SU2 8.0 applies design plus step to the mesh that already carries the design."""
    for inner in (f for f in design if f.parts == (*folder.parts, "DEFORM")):
        for config in inner.readable_configs():
            whole = np.count_nonzero(config.numbers("DV_VALUE")) > 1
            if whole and "_deform" in config.text("MESH_FILENAME"):
                return (
                    "SU2 applied the whole design a second time in each finite-difference step "
                    f"(see {config.path}), so the table is no gradient"
                )
    return ""
