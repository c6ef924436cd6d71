"""`onera-as doctor` and `onera-as install-su2`."""

from pathlib import Path
from typing import Annotated

import typer

from onera_as.cli.common import AsJson, print_json, print_warnings
from onera_as.workflows.doctor import doctor as diagnose
from onera_as.workflows.install_su2 import DEFAULT_VERSION
from onera_as.workflows.install_su2 import install_su2 as install


def doctor(
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="A campaign.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show what is installed. With DIR, exit with 2 if its study cannot run here."""
    diagnosis = diagnose(folder)
    if as_json:
        print_json(diagnosis.to_json())
    else:
        modules = {name: "loads" if loads else None for name, loads in diagnosis.modules.items()}
        found = {"SU2": diagnosis.su2_version, **diagnosis.programs, **modules, **diagnosis.tools}
        for name, place in found.items():
            print(f"{name:<12}{place or 'not found'}")
        print(f"{'cores':<12}{diagnosis.physical_cores} physical")
        for text in (*diagnosis.advice, *diagnosis.problems):
            print(f"\n{text}")
        if folder is not None and not diagnosis.problems:
            print(f"\nThe study in {folder} can run.")
    raise typer.Exit(2 if diagnosis.problems else 0)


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
