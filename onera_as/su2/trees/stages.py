"""The flow and adjoint runs under a design, each with the config and the log that belong to it."""

import re
from dataclasses import dataclass

from onera_as.errors import InputError
from onera_as.su2.formats.config import NO_CONFIG, Config
from onera_as.su2.formats.output_files import History
from onera_as.su2.formats.outputs import output_in_name
from onera_as.su2.trees.config import file_stem, objective_of
from onera_as.su2.trees.folders import File, Folder
from onera_as.su2.trees.logs import logged_history

_ADJOINT_FOLDER = re.compile(r"adj(?:oint)?_(\w+)")


@dataclass(frozen=True, eq=False)
class Stage:
    """One solver run. `fault` says why its history cannot be read."""

    folder: Folder
    config: Config
    is_adjoint: bool
    output: str = ""
    history: History | None = None
    log: File | None = None
    fault: str = ""


def stages_of(folder: Folder) -> list[Stage]:
    if folder.histories:
        return [_from_history(folder, file) for file in folder.histories]
    is_adjoint = folder.name.startswith("adj")
    if not is_adjoint and not folder.name.startswith(("direct", "flow")):
        return []
    config, log = config_for(folder, "", "CONV_FILENAME", is_adjoint), _log(folder, is_adjoint, "")
    text = logged_history(log) if log and not log.fault else ""
    history = History.parse(text, log.path) if log and text else None
    return [Stage(folder, config, is_adjoint, folder_output(folder, config), history, log)]


def _from_history(folder: Folder, file: File) -> Stage:
    history, fault = None, ""
    try:
        history = History.parse(file.text(), file.path)
    except InputError as error:
        fault = str(error)
    named_adjoint = "adj" in file.name or folder.name.startswith("adj")
    is_adjoint = named_adjoint or bool(history and history.is_adjoint)
    config = config_for(folder, file.stem, "CONV_FILENAME", is_adjoint)
    output = (output_in_name(file.stem) or folder_output(folder, config)) * is_adjoint
    return Stage(
        folder, config, is_adjoint, output, history, _log(folder, is_adjoint, output), fault
    )


def folder_output(folder: Folder, config: Config) -> str:
    """The objective by the config, or else by a folder's name such as ADJOINT_DRAG."""
    named = _ADJOINT_FOLDER.fullmatch(folder.name)
    by_name = (output_in_name(folder.name) or named[1]) if named else ""
    return (objective_of(config) if config.is_adjoint else "") or by_name or objective_of(config)


def config_for(folder: Folder, stem: str, option: str, adjoint: bool, output: str = "") -> Config:
    """Of the folder's configs, the one most likely to have written the file with this stem."""
    files = [file for file in folder.configs if not file.fault and file.size]
    if solver := [file for file in files if file.name.startswith("config_cfd")]:
        return folder.config(solver[0])

    def likelihood(file: File) -> tuple[bool, ...]:
        config = folder.config(file)
        solves = not re.search("def|dot|proj|geo|ffd", file.name)
        named = file_stem(config, option) == stem
        return config.is_adjoint == adjoint, objective_of(config) == output, named, solves

    return folder.config(max(files, key=likelihood)) if files else NO_CONFIG


def _log(folder: Folder, adjoint: bool, output: str) -> File | None:
    """Among several logs, only one that is named for this run can speak for it."""
    logs = [log for log in folder.logs if not re.search("def|dot|proj|geo|slurm", log.name)]
    if len(folder.histories) > 1 or len(logs) > 1 or not folder.parts:
        logs = [log for log in logs if re.search("adj" if adjoint else "direct|flow", log.name)]
    if len(logs) > 1:
        logs = [log for log in logs if output and output_in_name(log.stem) == output]
    return logs[0] if len(logs) == 1 else None
