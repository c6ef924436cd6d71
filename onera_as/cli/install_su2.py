"""`onera-as install-su2`."""

from pathlib import Path
from typing import Annotated

import typer

from onera_as.cli.common import AsJson, print_json, print_warnings
from onera_as.workflows.install_su2 import DEFAULT_VERSION
from onera_as.workflows.install_su2 import install_su2 as install


def install_su2(
    prefix: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A new folder for it, in place of your data folder."),
    ] = None,
    version: Annotated[str, typer.Option(metavar="V", help="SU2's version.")] = DEFAULT_VERSION,
    as_json: AsJson = False,
) -> None:
    """Install SU2 from conda-forge. Needs no conda and no root."""
    installed = install(prefix, version=version)
    if as_json:
        print_json(installed.to_json())
    else:
        state = "is installed" if installed.downloaded else "was installed already"
        print(f"SU2 {installed.version} {state} in {installed.prefix}.")
    print_warnings(installed.warnings)
