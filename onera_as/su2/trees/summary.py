"""Saying what a tree held, and what was left out of its table."""

import os
from collections import Counter, defaultdict
from pathlib import Path

from onera_as.su2.trees.design import Design
from onera_as.su2.trees.gradients import DIFFERENCES
from onera_as.su2.trees.runs import Run
from onera_as.tables.reading import counted, some_of
from onera_as.tables.schema import USABLE_STATUSES

_CAUSES_SHOWN = 20
_NO_ADJOINT = "no adjoint was run, as in a line-search step"


def cause(run: Run, root: Path) -> str | None:
    said = [*run.faults, *run.doubts, *[_NO_ADJOINT] * _is_value_only(run)]
    return _shortened("; ".join(said), root / run.design) or None


def _is_value_only(run: Run) -> bool:
    return run.status in USABLE_STATUSES and not run.gradients and not run.faults


def _shortened(text: str, design: Path) -> str:
    """Paths from the design's folder, so that the table holds none of this machine."""
    return text.replace(f"{design}{os.sep}", "")


def notes(origin: str, designs: list[Design], outputs: list[str]) -> tuple[str, ...]:
    kept = [design for design in designs if design.variables]
    runs = [run for design in kept for run in design.runs]
    lines = [
        f"{origin}: {counted(len(kept), 'design')} with {counted(len(runs[0].x), 'variable')}."
    ]
    if len(conditions := list(dict.fromkeys(r.condition for r in runs if r.condition))) > 1:
        lines.append(f"  Flight conditions: {some_of(conditions, _CAUSES_SHOWN)}.")
    for output in outputs:
        methods = Counter(run.methods[output] for run in runs if output in run.methods)
        found = ", ".join(f"{count} by {method}" for method, count in methods.items())
        lines.append(f"  Gradients of {output}: {found}.")
    if steps := list(dict.fromkeys(run.design for run in runs if _is_value_only(run))):
        lines.append(f"  Values without a gradient, as in line-search steps: {some_of(steps)}.")
    factors = [factor for d in kept if d.variables for factor in d.variables.factors]
    factors += [factor for run in runs for factor in run.factors]
    if any(DIFFERENCES in run.methods.values() for run in runs):
        factors.append("finite differences are divided by all that multiplies x")
    lines += [f"  Scale: {factor}." for factor in dict.fromkeys(factors or ["every factor is 1"])]
    links = Counter(file.fault.partition(" to ")[0] for d in designs for file in d.broken_links)
    for kind, count in links.items():
        example = next(f for d in designs for f in d.broken_links if f.fault.startswith(kind))
        lines.append(
            f"  {counted(count, 'file')} not read, each {kind.rstrip(',')}, such as "
            f"{example.path}. Meshes and solutions are not needed."
        )
    if others := [design.name for design in designs if not design.variables and not design.fault]:
        lines.append(f"  Folders without a run: {some_of(others)}.")
    return tuple(lines)


def warnings(origin: str, root: Path, designs: list[Design], has_case: bool) -> tuple[str, ...]:
    """One per cause, with the designs that share it."""
    shared: dict[str, list[str]] = defaultdict(list)
    for design in designs:
        if design.fault:
            shared[_shortened(f"left out: {design.fault}", root / design.name)].append(design.name)
        for run in design.runs:
            name = f"{run.design}/{run.condition}" if run.condition else run.design
            faults = (f"not used: {fault}" for fault in run.faults)
            for said in (*faults, *(f"in doubt: {doubt}" for doubt in run.doubts)):
                shared[_shortened(said, root / design.name)].append(name)
    lines = [f"{origin}, {some_of(names)}: {said}." for said, names in shared.items()]
    if len(lines) > _CAUSES_SHOWN:
        more = len(lines) - _CAUSES_SHOWN
        lines[_CAUSES_SHOWN:] = [f"{origin}: {more} more causes; see the table's cause column."]
    if not has_case and any(design.from_log for design in designs):
        lines.append(
            f"{origin}: x comes from the logs, which do not show OPT_RELAX_FACTOR, so it is taken "
            "as 1. If it was not, put the optimisation's config, alone, beside DESIGNS."
        )
    return tuple(lines)


def nothing_found(path: Path, designs: list[Design]) -> str:
    if any(design.fault or design.runs for design in designs):
        return f"{path} holds no usable SU2 run, so the table would be empty."
    if any(path.glob("history_project.*")):
        return (
            f"{path} has the optimiser's history, but no designs under DESIGNS. That history holds "
            "neither x nor gradients, and the pickles are never loaded. Restore DESIGNS."
        )
    return (
        f"{path} holds no study.toml, no SU2 runs, and no tables named inputs and gradients. Point "
        "at a campaign, at the folder above the runs, or at a table's file."
    )
