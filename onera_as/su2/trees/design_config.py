"""Finding the config that holds a design, among those that hold a projection step or a dummy."""

from onera_as.errors import InputError
from onera_as.su2.formats.config import Config
from onera_as.su2.trees.folders import Folder
from onera_as.su2.trees.logs import log_end, logged_design
from onera_as.su2.trees.variables import stored_values
from onera_as.tables.reading import some_of

_NOT_DESIGNS = {"FFD_SETTING", "NO_DEFORMATION"}
_USUAL_STEPS = (1e-3, 1e-4)
# A log gives the variables, and the case's own config these.
_CASE_OPTIONS = ("OPT_", "FFD_SCALE", "REF_LENGTH_MOMENT", "DEFINITION_DV")


def design_config(folders: list[Folder], case: Config) -> Config | None:
    """None where nothing was deformed and no config speaks of a design. `case` may be empty."""
    if (config := _from_configs(folders)) is not None:
        if "OPT_LINE_SEARCH_BOUND" in config.options:
            _require_whole_movement(folders)
        return config
    for folder in folders:
        for log in folder.logs:
            if not log.fault and "adj" not in log.name and (config := logged_design(log)):
                _require_whole_movement(folders)
                known = {k: v for k, v in case.options.items() if k.startswith(_CASE_OPTIONS)}
                return Config(config.path, known | config.options)
    if faulty := [file for folder in folders for file in folder.configs if file.fault]:
        raise InputError(f"{faulty[0].path} is {faulty[0].fault}")
    if any(stored_values(config) for folder in folders for config in folder.readable_configs()):
        raise InputError(
            "its DV_VALUE is a projection step or a dummy, and not a design. Keep the config that "
            "SU2_DEF ran with, with 'def' in its name"
        )
    return None


def _from_configs(folders: list[Folder]) -> Config | None:
    top = folders[0]
    for file in top.configs:
        if file.name == "config_dsn.cfg" and not file.fault and stored_values(top.config(file)):
            return top.config(file)
    ranked: dict[int, list[Config]] = {}
    for folder in folders:
        for file in folder.configs:
            if not file.fault and (rank := _rank(folder, file.name, folder.config(file))):
                ranked.setdefault(rank, []).append(folder.config(file))
    if not ranked:
        return None
    best = ranked[max(ranked)]
    if len({(*stored_values(c), c.number("OPT_RELAX_FACTOR", 1.0)) for c in best}) > 1:
        raise InputError(
            f"{some_of(config.path for config in best)} hold different designs. Put 'def' in the "
            "name of the one that SU2_DEF ran with, and of no other"
        )
    return best[0]


def _rank(folder: Folder, name: str, config: Config) -> int:
    """How surely this is the config that SU2_DEF ran with; 0 if it cannot be."""
    values = stored_values(config)
    if not values or _NOT_DESIGNS & set(config.words("DV_KIND")):
        return 0
    names = f"{folder.name} {name}"
    if "dot" in names or "proj" in names or "geo" in name:
        return 0
    if "def" in name.replace("default", "") or "def" in folder.name:
        return 4
    if any("Exit Success (SU2_DEF)" in log_end(log) for log in folder.logs) and folder.parts:
        return 4
    uniform = len(set(values)) == 1 and (len(values) > 1 or values[0] in _USUAL_STEPS)
    if uniform and values[0]:
        return 0
    if config.is_adjoint or (folder.parts and folder.gradients):
        # With a continuous adjoint, SU2_DOT has used these values as its steps.
        is_step = config.word("MATH_PROBLEM") != "DISCRETE_ADJOINT" and min(values) > 0
        return 0 if is_step else 1
    if folder.parts and not folder.histories and not folder.name.startswith(("direct", "flow")):
        return 3
    # A flow config often carries zeros that nobody has looked at.
    return 2 if any(values) else 1


def _require_whole_movement(folders: list[Folder]) -> None:
    for log in (log for folder in folders for log in folder.logs):
        if "def" in log.path[len(folders[0].path) :].lower() and "Out-of-bounds" in log_end(log):
            raise InputError(
                f"SU2_DEF shrank the design to OPT_LINE_SEARCH_BOUND (see {log.path}), so the "
                "shape is not the one in DV_VALUE"
            )
