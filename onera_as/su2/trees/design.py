"""Everything under one design's folder."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from onera_as.errors import InputError
from onera_as.su2.formats.config import Config
from onera_as.su2.trees.config import free_stream
from onera_as.su2.trees.design_config import design_config
from onera_as.su2.trees.folders import File, Folder, scan
from onera_as.su2.trees.gradients import DIFFERENCES, Gradient, gradients_of
from onera_as.su2.trees.runs import Run, fill_run
from onera_as.su2.trees.stages import Stage, stages_of
from onera_as.su2.trees.variables import Variables, read_variables

_STEP_FOLDER = re.compile(r"(deform|direct|adjoint|findiff|geometry|dot)(_[a-z_]+)?", re.IGNORECASE)


@dataclass(eq=False)
class Design:
    """Without `variables` it is left out, and `fault` says why; with neither it is no run."""

    name: str
    variables: Variables | None = None
    runs: list[Run] = field(default_factory=list)
    fault: str = ""
    from_log: bool = False
    undeformed: bool = False
    broken_links: list[File] = field(default_factory=list)


def read_design(
    path: Path, root: Path, case: Config, went_on: bool, baseline: Variables | None = None
) -> Design:
    """`baseline` gives the variables to a design that says nothing of them and is undeformed."""
    design = Design(path.name)
    try:
        everything = scan(path, root)
        design.broken_links = [file for folder in everything for file in folder.broken_links]
        folders = [folder for folder in everything if _is_aerodynamic(folder)]
        stages = [stage for folder in folders for stage in stages_of(folder)]
        gradients = [g for folder in folders for g in gradients_of(folder, everything)]
        has_results = bool(stages or gradients)
        if not has_results and not re.search(r"\d$|workdir", path.name, re.IGNORECASE):
            return design
        if config := design_config(folders, case):
            variables, design.from_log = (
                read_variables(config),
                not config.path.lower().endswith(".cfg"),
            )
        elif baseline:
            variables = replace(baseline, x=np.zeros_like(baseline.x))
        else:
            design.undeformed = has_results and not any("def" in f.name for f in folders)
            design.fault = "no config or log gives its x"
            return design
        for condition, (own, found) in _by_condition(stages, _wanted(gradients), folders).items():
            run = Run(path.name, variables.x, condition)
            flows = (stage.config for stage in sorted(own, key=lambda stage: stage.is_adjoint))
            run.diagnostics["free_stream"] = free_stream(next(flows, config or case)) or None
            design.runs.append(fill_run(run, variables, own, found, went_on))
        design.variables = variables
    except InputError as error:
        design.fault, design.runs = str(error).rstrip("."), []
    return design


def _is_aerodynamic(folder: Folder) -> bool:
    """Not SU2_GEO's folder, nor the perturbed runs of finite differences."""
    outer = [part.lower() for part in folder.parts]
    geometric = any(re.fullmatch(r"geo(metry)?(_.*)?", part) for part in outer)
    return not geometric and not any(part.startswith("findiff") for part in outer[:-1])


def _wanted(gradients: list[Gradient]) -> list[Gradient]:
    """A table of differences has a column of zeros for each output that the case lacks."""
    differenced = [g for g in gradients if g.method == DIFFERENCES]
    filled = [g for g in differenced if g.values.any()] or [
        g for g in differenced if g.output == "drag"
    ]
    return [g for g in gradients if g.method != DIFFERENCES] + (filled or differenced[:1])


def _by_condition(
    stages: list[Stage], gradients: list[Gradient], folders: list[Folder]
) -> dict[str, tuple[list[Stage], list[Gradient]]]:
    """By the folder that holds a condition's steps, or else by the conditions in the configs."""
    flows = [stage for stage in stages if not stage.is_adjoint]
    nests = {stage.folder.parts[0] for stage in stages if len(stage.folder.parts) > 1}
    nests |= {f.parts[0] for f in folders if len(f.parts) > 1 and _STEP_FOLDER.fullmatch(f.name)}
    beside = {stage.folder.parts[0] for stage in flows if stage.folder.parts}
    nests |= {g.folder.parts[0] for g in gradients if g.folder.parts and len(beside) > 1} & beside
    by_flow = len({free_stream(stage.config) for stage in flows}) > 1
    # SU2's multipoint runs keep their first condition outside its folder.
    outside = "MULTIPOINT_0" if any(nest.startswith("MULTIPOINT_") for nest in nests) else ""

    def condition(item: Stage | Gradient) -> str:
        if item.folder.parts and item.folder.parts[0] in nests:
            return item.folder.parts[0]
        return outside or (free_stream(item.config) if by_flow else "")

    groups: dict[str, tuple[list[Stage], list[Gradient]]] = defaultdict(lambda: ([], []))
    for stage in stages:
        groups[condition(stage)][0].append(stage)
    for gradient in gradients:
        groups[condition(gradient)][1].append(gradient)
    return dict(groups) or {"": ([], [])}
