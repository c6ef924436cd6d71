"""Deforming the mesh at the severest corners of the bounds, before any flow is paid for."""

import hashlib
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from textwrap import indent
from threading import Event

import numpy as np

from onera_as.arrays import Array
from onera_as.errors import InputError, RunError
from onera_as.files import read_versioned_json, write_versioned_json
from onera_as.su2.case import stages
from onera_as.su2.case.configs import Configs
from onera_as.su2.case.domain import load_domain
from onera_as.su2.case.settings import Case
from onera_as.su2.run.installation import Installation
from onera_as.su2.run.own_files import lay_inputs, link_inputs
from onera_as.su2.run.stage_runner import StageRunner
from onera_as.verdicts import Verdict

_FORMAT = 1
_SHARES = (1.0, 0.5, 0.2, 0.1)
_SHARE_THAT_SAMPLES_REACH = 0.5


@dataclass(frozen=True)
class CornerFault:
    """What a corner does to the mesh. `share` of every corner is sound; 0 if none was found."""

    finding: str
    share: float

    @property
    def refuses(self) -> bool:
        return self.share < _SHARE_THAT_SAMPLES_REACH

    def __str__(self) -> str:
        sound = f" At {self.share:g} times the corners the mesh is sound." if self.share else ""
        return self.finding + sound


def try_corners(
    case: Case, study_file: Path, announce: Callable[[str], None]
) -> CornerFault | None:
    """For a case that has no baseline yet. Nothing is kept."""
    configs, stop = Configs(case, study_file.parent, {}), Event()
    domain = load_domain(case, study_file, configs.options(stages.FLOW))
    runner = StageRunner(case, configs, domain, Installation.find(case.su2, study_file.parent))
    with tempfile.TemporaryDirectory(dir=study_file.parent.absolute(), prefix=".") as scratch:
        lay_inputs(case, domain, Path(scratch))
        for stage in stages.setup_stages(case):
            origin = np.zeros(case.shape.count)
            result = runner.run(stage, origin, Path(scratch), warm_start=False, stop=stop)
            if not result.verdict.usable:
                raise RunError(f"SU2_DEF cannot set up the boxes. {result.cause_in(stage)}")
        return _worst_corner(runner, Path(scratch), announce, stop)[0]


def check_corners(
    runner: StageRunner, baseline: Path, announce: Callable[[str], None], stop: Event
) -> float:
    """Warn of a corner that ruins the mesh, or raise if half of it does. Gives the core seconds."""
    corners = runner.case.corner_designs()
    if not corners:
        return 0.0
    name = hashlib.sha256(repr([x.tolist() for x in corners.values()]).encode()).hexdigest()[:12]
    if not (record := baseline / f"corners-{name}.json").exists():
        fault, spent = _worst_corner(runner, baseline, announce, stop)
        if fault and fault.refuses:
            raise InputError(
                f"No flow was solved. {fault} To sample these bounds all the same, and lose such "
                "designs, set check_corners = false under [config]."
            )
        write_versioned_json(record, {"fault": str(fault or ""), "core_seconds": spent}, _FORMAT)
    found = read_versioned_json(record, _FORMAT)
    if found["fault"]:
        announce(
            f"Warning: {found['fault']} Few designs lie that far out, so the campaign goes on."
        )
    return float(found["core_seconds"])


def _worst_corner(
    runner: StageRunner, baseline: Path, announce: Callable[[str], None], stop: Event
) -> tuple[CornerFault | None, float]:
    corners, folder, spent = runner.case.corner_designs(), baseline / "corner", [0.0]
    announce(f"deforming the mesh at {len(corners)} corners of the bounds")

    def ruin(x: Array) -> str:
        if crossing := runner.case.shape.crossing(x):
            return crossing
        shutil.rmtree(folder, ignore_errors=True)
        link_inputs(runner.case, baseline, folder)
        result = runner.run(stages.DEFORM, x, folder, warm_start=False, stop=stop)
        spent.append(result.core_seconds)
        if not result.verdict.usable and result.verdict != Verdict.INVERTED_CELLS:
            raise RunError(
                "No flow was solved: SU2_DEF failed at a corner of the bounds. "
                f"{result.cause_in(stages.DEFORM)}\n{indent(result.log_tail, '  | ')}"
            )
        return result.cause

    fault, shares = None, list(_SHARES)
    for what, x in corners.items():
        while shares and (cause := ruin(shares[0] * x)):
            shares.pop(0)
            finding = (
                fault.finding if fault else f"At the corner of the bounds that {what}, {cause}."
            )
            fault = CornerFault(finding, shares[0] if shares else 0.0)
    shutil.rmtree(folder, ignore_errors=True)
    return fault, sum(spent)
