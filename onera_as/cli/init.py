"""`onera-as init`."""

import shlex
from typing import Annotated

import typer

from onera_as.cli.common import Folder
from onera_as.study.file import init_study, preset_names


def init(
    preset: Annotated[str, typer.Argument(help=f"One of {', '.join(preset_names())}.")],
    folder: Folder,
) -> None:
    """Write a commented study file to start a campaign from."""
    path = init_study(preset, folder)
    print(f"Wrote {path}. Read it, then: onera-as run {shlex.quote(str(folder))}")
