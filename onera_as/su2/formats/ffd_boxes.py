"""The FFD boxes that SU2_DEF appends to a mesh file."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.files import read_text
from onera_as.geometry.ffd_box import FfdBox

_Blocks = dict[str, tuple[str, list[list[str]]]]


def read_boxes(path: Path, markers: Collection[str]) -> list[FfdBox]:
    """Each box, with its points on these markers; none if the mesh holds no boxes."""
    boxes: list[_Blocks] = []
    rows: list[list[str]] = []
    for line in box_lines(read_text(path)).split("\n")[1:]:
        keyword, equals, value = map(str.strip, line.partition("%")[0].partition("="))
        if keyword == "FFD_TAG":
            boxes.append({})
        if equals and boxes:
            rows = []
            boxes[-1][keyword] = value, rows
        elif keyword:
            rows.append(keyword.split())
    return [_box(blocks, markers, path) for blocks in boxes]


def _box(blocks: _Blocks, markers: Collection[str], path: Path) -> FfdBox:
    tag = blocks["FFD_TAG"][0]
    values = {keyword: value for keyword, (value, _) in blocks.items()}
    if any(values.get(key, "0") != "0" for key in ("FFD_LEVEL", "FFD_PARENTS", "FFD_CHILDREN")):
        raise InputError(
            f"{path}: the FFD box {tag} is nested with another, which is not supported. Define "
            "boxes side by side."
        )
    try:
        planes = tuple(int(values.get(f"FFD_DEGREE_{axis}", "1")) + 1 for axis in "IJK")
        orders = tuple(
            int(float(values.get(f"BSPLINE_ORDER_{axis}", count)))
            for axis, count in zip("IJK", planes, strict=True)
        )
        listed, held = (_whole(*blocks[f"FFD_{name}_POINTS"]) for name in ("CONTROL", "SURFACE"))
        table = np.array(listed, dtype=float)
        control_points = table[np.lexsort(table[:, 2::-1].T), 3:].reshape(*planes, 3)
        inside = np.array([row[1:5] for row in held if row[0] in markers], dtype=float)
        nodes, first = np.unique(inside.reshape(-1, 4)[:, 0].astype(np.int64), return_index=True)
    except (KeyError, ValueError, IndexError) as error:
        raise InputError(
            f"{path}: the FFD box {tag} is incomplete. Write it again with SU2_DEF and DV_KIND= "
            "FFD_SETTING, or remove the lines from FFD_NBOX on and give FFD_DEFINITION."
        ) from error
    return FfdBox(tag, control_points, orders, nodes, inside.reshape(-1, 4)[first, 1:])


def _whole(count: str, rows: list[list[str]]) -> list[list[str]]:
    if int(count) != len(rows):
        raise ValueError(count)
    return rows


def box_lines(mesh_text: str) -> str:
    """The end of a mesh file from its first box on; empty if it has none."""
    return "".join(mesh_text.partition("FFD_NBOX")[1:])


def with_control_points(lines: str, points: Array) -> str:
    """The boxes' lines with other positions, given for all boxes in turn and with k fastest."""
    positions = iter(points.tolist())

    def moved(block: re.Match[str]) -> str:
        indices = sorted(tuple(map(int, row.split()[:3])) for row in block[2].strip().split("\n"))
        rows = (" ".join(map(repr, (*index, *next(positions)))) for index in indices)
        return block[1] + "\n".join(rows) + "\n"

    return re.sub(r"(FFD_CONTROL_POINTS.*\n)([^F]+)", moved, lines)
