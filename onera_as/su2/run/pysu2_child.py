"""Runs one config through pysu2: MODULE PROGRAM CONFIG [FOLDER ...].

An SU2 error ends the process without a Python exception, hence a child. It may run in another
Python than the toolkit's, so it imports nothing of ours.
"""

import importlib
import sys
from typing import Any

# Among the folders, this stands for the places where Python looks by itself.
OWN_PATH = "-"


def _start(driver_class: Any, *arguments: object) -> Any:
    """A serial build takes 0 as its communicator; an MPI build refuses that and wants mpi4py's."""
    try:
        return driver_class(*arguments, 0)
    except TypeError:
        return driver_class(*arguments, importlib.import_module("mpi4py.MPI").COMM_WORLD)


def main(module_name: str, program: str, config: str, *folders: str) -> None:
    own = sys.path if getattr(sys.flags, "safe_path", False) else sys.path[1:]  # less our folder
    sys.path[:] = [place for each in folders for place in (own if each == OWN_PATH else [each])]
    su2 = importlib.import_module(module_name)
    if program == "import":
        return
    if program == "SU2_DEF":
        driver = _start(su2.CDeformationDriver, config)
        driver.Run()
    elif program.startswith("SU2_DOT"):
        driver = _start(su2.CDiscAdjDeformationDriver, config)
        driver.Preprocess()
        driver.Run()
    else:
        discrete = program == "SU2_CFD_AD"
        driver_class = su2.CDiscAdjSinglezoneDriver if discrete else su2.CSinglezoneDriver
        driver = _start(driver_class, config, 1)
        driver.StartSolver()
    driver.Finalize()


if __name__ == "__main__":
    main(*sys.argv[1:])
