"""What SU2's logs say, for the trees that keep little else."""

import re
from pathlib import Path

import numpy as np

from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.su2.formats.config import Config
from onera_as.su2.trees.folders import File

_END_BYTES = 64_000
_VARIABLE = re.compile(r"^(.+?) <?-> .+? <-> (.+?) <-> (\(.*\))?", re.MULTILINE)
_COMPONENT = re.compile(r"number (\d+)\.\n(\w+) gradient ?: ?(.*)\n")
_KINDS = {"kulfan_parameter_number_cst": "CST", "naca_four_digits": "NACA_4DIGITS"}


def log_end(file: File | None) -> str:
    """Empty if there is no log to read."""
    if file is None or file.fault:
        return ""
    try:
        with Path(file.path).open("rb") as stream:
            stream.seek(max(0, file.size - _END_BYTES))
            return stream.read().decode(errors="replace").replace("\0", "").replace("\r", "")
    except OSError:
        return ""


def logged_design(file: File) -> Config | None:
    """The design variables that SU2_DEF printed, as the options that would set them."""
    text = file.text().partition("Design variables definition")
    # SU2_DOT prints the same list, with its step in place of the design.
    if not text[1] or "(SU2_DOT" in text[2] or "Gradient Projection Code" in text[0]:
        return None
    listing, end, _ = text[2].partition("\n")[2].partition("\n\n")
    if not end or not (found := _VARIABLE.findall(listing)):
        return None
    options = {
        "DV_KIND": ", ".join(_kind(kind) for kind, _, _ in found),
        "DV_VALUE": "; ".join(value for _, value, _ in found),
        "DV_PARAM": "; ".join(parameters for _, _, parameters in found),
    }
    return None if "FFD_SETTING" in options["DV_KIND"] else Config(file.path, options)


def _kind(printed: str) -> str:
    """'FFD 2D (control point)' is FFD_CONTROL_POINT_2D."""
    words = re.findall(r"\w+", printed.lower())
    key = "_".join(sorted(words, key=lambda word: word == "2d"))
    return _KINDS.get(key, key.upper())


def logged_gradients(file: File) -> dict[str, Array]:
    """To six digits. Of several projections of one objective, the last counts."""
    components: dict[str, list[float]] = {}
    for number, objective, values in _COMPONENT.findall(file.text()):
        found = components.setdefault(objective.lower(), [])
        if number == "0":
            found.clear()
        try:
            found += map(float, values.split(","))
        except ValueError:
            raise InputError(f"{file.path}: '{values[:40]}' is not a gradient") from None
    return {output: np.array(found) for output, found in components.items()}


def logged_history(file: File) -> str:
    """The iterations that SU2 printed, as the text of a history file."""
    text = file.text()
    if (end := text.find("|Fixed CL Mode (Finite Difference)")) >= 0:
        # After its last change of the angle, such a run is no longer at the target lift.
        text = text[: max(0, text.rfind("|Fixed CL Mode ", 0, end))]
    if not (header := re.search(r"^\|.*_Iter\|.*\n", text, re.MULTILINE)):
        return _old_screen_history(text)
    rows = re.findall(r"^\|\s*\d+\|.*\|\n", text[header.end() :], re.MULTILINE)
    lines = [line for line in (header[0], *rows) if line.count("|") == header[0].count("|")]
    return "".join(line.strip("|\n").replace("|", ",") + "\n" for line in lines)


def _old_screen_history(text: str) -> str:
    """SU2 5 and 6 print plain columns, with names such as CDrag(Total)."""
    if not (header := re.search(r"^ *Iter +Time\(s\).*\n", text, re.MULTILINE)):
        return ""
    names = ["Iteration", *header[0].replace("(Total)", "").split()[1:]]
    row = rf"^ *\d+(?: +[-+]?(?:[\d.]+(?:e[-+]?\d+)?|nan|inf)){{{len(names) - 1}}} *\n"
    rows = [line.split() for line in re.findall(row, text[header.end() :], re.MULTILINE)]
    return "".join(",".join(cells) + "\n" for cells in (names, *rows))


def logged_version(file: File | None) -> str | None:
    if file is None or file.fault or not file.size:
        return None
    try:
        with Path(file.path).open("rb") as stream:
            found = re.search(rb"Release (\d[\d.]*)", stream.read(2000))
    except OSError:
        return None
    return found[1].decode() if found else None
