"""A whole run tree as a sample table."""

import math
import re
from collections import Counter
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from onera_as.errors import InputError
from onera_as.progress import Progress
from onera_as.su2.formats.config import NO_CONFIG, Config
from onera_as.su2.formats.outputs import history_columns
from onera_as.su2.trees import summary
from onera_as.su2.trees.design import Design, read_design
from onera_as.su2.trees.folders import CONFIG_BYTES, File
from onera_as.su2.trees.gradients import DIFFERENCES
from onera_as.su2.trees.runs import Run
from onera_as.tables.reading import Reading
from onera_as.tables.schema import numbered

MOST_DESIGNS = 100_000
_DESIGN_FOLDER = re.compile(r"DSN_(\d{1,9})")
_STEP_FOLDER = re.compile(r"(?i:deform|direct|flow|adjoint|findiff)|ADJOINT_[A-Z_]+")
_DESIGNS_FOR_A_BAR = 100


def read_tree(path: Path, progress: Progress) -> Reading:
    """`path` is a case folder, its DESIGNS, any folder of runs, or one run."""
    root, places = _design_folders(path.absolute() if path.name in ("", "..") else path)
    case = _case_config(root.parent if root.name == "DESIGNS" else root)
    designs = []
    progress = progress if len(places) >= _DESIGNS_FOR_A_BAR else Progress(quiet=True)
    with progress.counting("Reading designs", len(places)) as counter:
        for place in places:
            went_on = place != places[-1] and bool(_DESIGN_FOLDER.fullmatch(place.name))
            designs.append(read_design(place, root, case, went_on))
            counter.advance()
    if not any(design.runs for design in designs):
        # The folder may itself be one run, with or without steps below it.
        whole = read_design(root, root, case, False)
        if len(whole.runs) == 1 or not any(design.fault for design in designs):
            designs, places = [whole], [root]
    usual = _usual_variables(designs)
    first = _DESIGN_FOLDER.fullmatch(places[0].name) if places else None
    if usual and first and int(first[1]) <= 1 and designs[0].undeformed:
        designs[0] = read_design(places[0], root, case, True, usual.variables)
    runs = [run for design in designs for run in design.runs]
    outputs = _outputs(runs)
    warnings = summary.warnings(str(path), root, designs, bool(case.options))
    if places != [root] and path == root and any(root.glob("of_grad*")):
        warnings += (f"{path}: only its folders are read, and not the gradient file at its top.",)
    if usual is None or usual.variables is None or not any(r.gradients or r.last for r in runs):
        raise InputError("\n".join([summary.nothing_found(path, designs), *warnings]))
    notes = summary.notes(str(path), designs, outputs)
    return Reading(str(path), _table(runs, outputs, root), usual.variables.names, notes, warnings)


def _design_folders(path: Path) -> tuple[Path, list[Path]]:
    root = path / "DESIGNS" if (path / "DESIGNS").is_dir() else path
    try:
        inner = (p for p in root.iterdir() if p.name[0] != "." and p.is_dir())
        places = list(islice(inner, MOST_DESIGNS + 1))
    except OSError as error:
        raise InputError(f"Cannot read {root}: {error.strerror}. Check its permissions.") from error
    if len(places) > MOST_DESIGNS:
        raise InputError(
            f"{root} has more than {MOST_DESIGNS:,} folders, which is the limit. Check the path, "
            "or split the runs over several folders and give them all to `onera-as harvest`."
        )
    has_steps = any(_STEP_FOLDER.fullmatch(place.name) for place in places)
    has_designs = any(_DESIGN_FOLDER.fullmatch(place.name) for place in places)
    if (root / "config_DSN.cfg").exists() or (has_steps and not has_designs):
        return root.parent, [root]
    # Numbered folders come first: FADO's working folder holds its latest design.
    return root, sorted(places, key=lambda p: (not re.search(r"\d", p.name), _natural(p.name)))


def _natural(name: str) -> list[tuple[str, int]]:
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d{0,18})", name)]


def _case_config(folder: Path) -> Config:
    """The optimisation's own config, if the folder leaves no doubt about its scale factors."""
    configs = []
    for path in sorted(folder.glob("*.cfg")):
        if path.is_file() and (size := path.stat().st_size) <= CONFIG_BYTES:
            configs.append(Config.parse(File(str(path), path.name, size).text(), str(path)))
    configs = [config for config in configs if "DEFINITION_DV" in config.options] or configs
    factors = {
        tuple(c.options.get(k, "").strip() for k in ("OPT_RELAX_FACTOR", "FFD_SCALE"))
        for c in configs
    }
    return configs[0] if len(factors) == 1 else NO_CONFIG


def _usual_variables(designs: list[Design]) -> Design | None:
    """A design with the commonest variables. Those that have others are left out here."""
    kinds = {d: (len(d.variables.x), d.variables.names) for d in designs if d.variables}
    if not kinds:
        return None
    votes = Counter(kind for design, kind in kinds.items() for _ in design.runs)
    for design, kind in kinds.items():
        votes[kind] += sum(bool(run.gradients) for run in design.runs)
    usual = next(design for design, kind in kinds.items() if votes[kind] == max(votes.values()))
    for design, (count, names) in kinds.items():
        if count != kinds[usual][0] or (names and kinds[usual][1] and names != kinds[usual][1]):
            design.fault = f"its {count} variables are not the {kinds[usual][0]} of {usual.name}"
            design.variables, design.runs = None, []
    return usual


def _outputs(runs: list[Run]) -> list[str]:
    """Finite differences that merely check an adjoint bring no outputs of their own."""
    methods = [(output, method) for run in runs for output, method in run.methods.items()]
    by_adjoint = {output for output, method in methods if method != DIFFERENCES}
    return sorted(by_adjoint or {output for output, _ in methods})


def _table(runs: list[Run], outputs: list[str], root: Path) -> pd.DataFrame:
    x = np.array([run.x for run in runs])
    identity = {"design": _design_ids(runs), "fidelity": "high", "status": [r.status for r in runs]}
    parts = [pd.DataFrame(identity), pd.DataFrame(x, columns=numbered("x", x.shape[1]))]
    missing = np.full(x.shape[1], np.nan)
    for output in dict.fromkeys([*outputs, "drag", "lift"]):
        names = history_columns(output)
        values = [next((run.last[n] for n in names if n in run.last), math.nan) for run in runs]
        if output in outputs or not np.isnan(values).all():
            parts.append(pd.DataFrame({output: values}))
        if output in outputs:
            gradients = np.array([run.gradients.get(output, missing) for run in runs])
            parts.append(pd.DataFrame(gradients, columns=numbered(f"d_{output}", x.shape[1])))
    named = any(run.condition for run in runs)
    first = next(run.condition for run in runs if run.condition or not named)
    diagnostics = [
        {
            **({"condition": run.condition or ("main" if run.last else first)} if named else {}),
            "folder": run.design,
            "cause": summary.cause(run, root),
            **run.diagnostics,
        }
        for run in runs
    ]
    return pd.concat([*parts, pd.DataFrame(diagnostics)], axis=1)


def _design_ids(runs: list[Run]) -> list[int]:
    """The folders' own numbers, where each has one and they differ."""
    names = list(dict.fromkeys(run.design for run in runs))
    numbers = [int(match[1]) for name in names if (match := re.search(r"(\d{1,9})$", name))]
    if len(set(numbers)) != len(names):
        numbers = list(range(1, len(names) + 1))
    by_name = dict(zip(names, numbers, strict=True))
    return [by_name[run.design] for run in runs]
