"""`onera-as init` and `onera-as mesh`, which write what a campaign starts from."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from onera_as.cli.common import AsJson, print_json, print_warnings
from onera_as.errors import InputError
from onera_as.study.file import init_study, preset_names
from onera_as.workflows.m6_mesh import write_m6_mesh
from onera_as.workflows.own_case import NewStudy, init_from_config


def init(
    preset: Annotated[
        str | None,
        typer.Argument(help=f"One of {', '.join(preset_names())}. Left out with --from."),
    ] = None,
    folder: Annotated[
        Path | None, typer.Argument(metavar="DIR", help="The campaign's folder.")
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option("--from", metavar="CASE.cfg", help="Your own SU2 config, with DEFINITION_DV."),
    ] = None,
    bounds: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LO HI", help="With --from: of every variable, in the mesh's units."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write a study file to start a campaign from: a preset, or one on your own SU2 config."""
    if config is not None and preset is not None and folder is None:
        study = init_from_config(config, preset, bounds=bounds)
        path, document = study.path, study.to_json()
        if not as_json:
            _describe(study)
        print_warnings(study.warnings)
    elif config is None and bounds is None and preset is not None and folder is not None:
        path = init_study(preset, folder)
        document = {"path": str(path)}
    else:
        raise InputError(
            "Write `onera-as init PRESET DIR`, or `onera-as init --from CASE.cfg DIR "
            "[--bounds LO HI]`."
        )
    if as_json:
        print_json(document)
    else:
        print(f"Wrote {path}. Read it, then: onera-as run {shlex.quote(str(path.parent))}")


def _describe(study: NewStudy) -> None:
    print(f"Mesh: {study.mesh}\nVariables: {study.variables}\nOutputs: {', '.join(study.outputs)}")
    print("Every stage runs your config as it is, but for these options:")
    for reason, options in study.changed.items():
        print(f"  {', '.join(options)}: {reason}.")
    for note in study.notes:
        print(note)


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
