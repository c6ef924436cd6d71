"""`onera-as mesh`."""

from pathlib import Path
from typing import Annotated

import typer

from onera_as.cli.common import AsJson, print_json
from onera_as.workflows.m6_mesh import write_m6_mesh


def mesh(
    output: Annotated[Path, typer.Option("--output", "-o", help="The .su2 file to write.")],
    size: Annotated[str, typer.Option(help="coarse, medium or fine.")] = "coarse",
    as_json: AsJson = False,
) -> None:
    """Write a volume mesh of the ONERA M6."""
    cells = write_m6_mesh(output, size)
    if as_json:
        print_json({"file": str(output), "cells": cells})
    else:
        print(f"Wrote {output}: {cells:,} cells, with the markers WING, FARFIELD and SYMMETRY.")
