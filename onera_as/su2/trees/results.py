"""The solver runs and gradients in a design's folders, before any verdict on them."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.su2.formats.config import NO_CONFIG, Config
from onera_as.su2.formats.output_files import GradientFile, History
from onera_as.su2.formats.outputs import output_in_name
from onera_as.su2.trees.folders import File, Folder, file_stem
from onera_as.su2.trees.logs import logged_gradients, logged_history

_ADJOINT_FOLDER = re.compile(r"adj(?:oint)?_(\w+)")
# From the most trusted.
METHODS = ("adjoint", "adjoint log", "direct differentiation", "finite differences")
ADJOINT, LOGGED, DIRECT, DIFFERENCES = METHODS
# These need no adjoint, and give one table for all outputs.
FORWARD_METHODS = (DIRECT, DIFFERENCES)


@dataclass(frozen=True, eq=False)
class SolverRun:
    """One solver run. `fault` says why its history cannot be read."""

    folder: Folder
    config: Config
    is_adjoint: bool
    output: str = ""
    history: History | None = None
    log: File | None = None
    fault: str = ""


def solver_runs_of(folder: Folder) -> list[SolverRun]:
    if folder.histories:
        return [_from_history(folder, file) for file in folder.histories]
    is_adjoint = folder.name.startswith("adj")
    if not is_adjoint and not re.match("direct(?!diff)|flow", folder.name):
        return []
    config, log = _config_for(folder, "", "CONV_FILENAME", is_adjoint), _log(folder, is_adjoint, "")
    text = logged_history(log) if log and not log.fault else ""
    history = History.parse(text, log.path) if log and text else None
    return [SolverRun(folder, config, is_adjoint, _folder_output(folder, config), history, log)]


def _from_history(folder: Folder, file: File) -> SolverRun:
    history, fault = None, ""
    try:
        history = History.parse(file.text(), file.path)
    except InputError as error:
        fault = str(error)
    named_adjoint = "adj" in file.name or folder.name.startswith("adj")
    is_adjoint = named_adjoint or bool(history and history.is_adjoint)
    config = _config_for(folder, file.stem, "CONV_FILENAME", is_adjoint)
    output = (output_in_name(file.stem) or _folder_output(folder, config)) * is_adjoint
    return SolverRun(
        folder, config, is_adjoint, output, history, _log(folder, is_adjoint, output), fault
    )


def _folder_output(folder: Folder, config: Config) -> str:
    """The objective by the config, or else by a folder's name such as ADJOINT_DRAG."""
    named = _ADJOINT_FOLDER.fullmatch(folder.name)
    by_name = (output_in_name(folder.name) or named[1]) if named else ""
    return (_objective_of(config) if config.is_adjoint else "") or by_name or _objective_of(config)


def _config_for(folder: Folder, stem: str, option: str, adjoint: bool, output: str = "") -> Config:
    """Of the folder's configs, the one most likely to have written the file with this stem."""
    files = [file for file in folder.configs if not file.fault and file.size]
    files = [file for file in files if file.name.startswith("config_cfd")] or files
    if len(files) == 1:
        return folder.config(files[0])

    def likelihood(file: File) -> tuple[bool, ...]:
        config = folder.config(file)
        solves = not re.search("def|dot|proj|geo|ffd", file.name)
        named = file_stem(config, option) == stem
        return config.is_adjoint == adjoint, _objective_of(config) == output, named, solves

    return folder.config(max(files, key=likelihood)) if files else NO_CONFIG


def _log(folder: Folder, adjoint: bool, output: str) -> File | None:
    """Among several logs, only one that is named for this run can speak for it."""
    logs = [log for log in folder.logs if not re.search("def|dot|proj|geo|slurm", log.name)]
    if len(folder.histories) > 1 or len(logs) > 1 or not folder.parts:
        logs = [log for log in logs if re.search("adj" if adjoint else "direct|flow", log.name)]
    if len(logs) > 1:
        logs = [log for log in logs if output and output_in_name(log.stem) == output]
    return logs[0] if len(logs) == 1 else None


@dataclass(frozen=True, eq=False)
class Gradient:
    """As the file holds it. `fault` says why it cannot be used; see GradientFile for `unended`."""

    output: str
    method: str
    path: str
    folder: Folder
    config: Config = NO_CONFIG
    values: Array = field(default_factory=lambda: np.empty(0))
    fault: str = ""
    unended: bool = False


def gradients_of(folder: Folder) -> list[Gradient]:
    found = [gradient for file in folder.gradients for gradient in _in_file(folder, file)]
    if not any(gradient.values.size for gradient in found) and not folder.name.startswith("dir"):
        found += [gradient for log in folder.logs for gradient in _in_log(folder, log)]
    return found


def _in_file(folder: Folder, file: File) -> list[Gradient]:
    named = output_in_name(file.stem) or ""
    try:
        content, fault = GradientFile.parse(file.text(), file.path), ""
    except InputError as error:
        content, fault = GradientFile({"": np.empty(0)}), str(error)
    if content.of_all_outputs:
        method = DIRECT if "directdiff" in f"{folder.name} {file.name}" else DIFFERENCES
        return [
            Gradient(output, method, file.path, folder, values=values)
            for output, values in content.gradients.items()
        ]
    found = []
    for title, values in content.gradients.items():
        config = _config_for(folder, file.stem, "GRAD_OBJFUNC_FILENAME", True, title or named)
        # The title of a combined objective names only one of its terms.
        combined = "combo" if _objective_of(config) == "combo" and not named else ""
        output = combined or title or named or _folder_output(folder, config)
        if not output and not fault:
            fault = f"nothing says which objective {file.path} is the gradient of"
        gradient = Gradient(output, ADJOINT, file.path, folder, config, values, fault)
        found.append(replace(gradient, unended=content.unended))
    return found


def _in_log(folder: Folder, log: File) -> list[Gradient]:
    if log.fault or "def" in f"{folder.name} {log.name}":
        return []
    found = []
    for title, values in logged_gradients(log).items():
        config = _config_for(folder, "", "GRAD_OBJFUNC_FILENAME", True, title)
        output = "combo" if _folder_output(folder, config) == "combo" else title
        found.append(Gradient(output, LOGGED, log.path, folder, config, values))
    return found


def _objective_of(config: Config) -> str:
    """The output that an adjoint with this config is of; empty if it does not say."""
    objectives = config.words("OBJECTIVE_FUNCTION")
    return "combo" if len(objectives) > 1 else "".join(objectives).lower()
