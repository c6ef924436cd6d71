"""Copies of two real trees, to be damaged or rearranged.

SU2 8.0.0's shape_optimization.py made both on our NACA 0012 mesh (Euler, Mach 0.8), one with the
discrete adjoint and one with finite differences. Configs, logs and histories are trimmed by line.
"""

import re
import shutil

import numpy as np
from support import DATA

import onera_as
from onera_as.tables.pairing import Rows

ADJOINT_TREE = DATA / "trees" / "adjoint"
DIFFERENCES_TREE = DATA / "trees" / "differences"


def copy_of_tree(folder, tree=ADJOINT_TREE):
    """The copy's DESIGNS folder."""
    return shutil.copytree(tree, folder / "case") / "DESIGNS"


def remove(folder, *patterns):
    for pattern in patterns:
        found = list(folder.glob(pattern))
        assert found, pattern
        for path in found:
            shutil.rmtree(path) if path.is_dir() else path.unlink()


def set_options(folder, pattern, **options):
    """None removes an option."""
    found = list(folder.glob(pattern))
    assert found, pattern
    for path in found:
        text = path.read_text()
        for name, value in options.items():
            text = re.sub(rf"(?m)^{name}=.*\n", "", text) + f"{name}= {value}\n" * (
                value is not None
            )
        path.write_text(text)


def numbers(table, output="drag"):
    rows = Rows(table, output)
    return np.column_stack([rows.x, rows.values, rows.gradients])


def clean_numbers(output="drag"):
    return numbers(onera_as.load_source(ADJOINT_TREE).table, output)


def raw_gradient(table_file, title="DRAG"):
    """A gradient table as SU2_DOT itself writes it."""
    cells = [line.split(",")[1].strip() for line in table_file.read_text().splitlines()[1:]]
    return "\n".join([f"{title} gradient ", *cells, ""])
