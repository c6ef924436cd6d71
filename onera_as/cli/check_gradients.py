"""`onera-as check-gradients`."""

from typing import Annotated

import typer

from onera_as.campaign import gradient_check
from onera_as.campaign.gradient_check import GradientCheck
from onera_as.cli.common import AsJson, Folder, Jobs, print_json, print_table


def check_gradients(
    folder: Folder,
    low: Annotated[
        bool, typer.Option("--low", help="Check the low fidelity's own mesh or adjoint instead.")
    ] = False,
    random_directions: Annotated[
        int | None, typer.Option(help="How many random directions to check.")
    ] = None,
    every_variable: Annotated[
        bool, typer.Option("--every-variable", help="Check along each variable instead.")
    ] = False,
    design: Annotated[
        int | None, typer.Option(help="Check at this sampled design, not at the centre.")
    ] = None,
    step: Annotated[
        float | None, typer.Option(help="The differences' step, in the variables' units.")
    ] = None,
    one_step: Annotated[
        bool, typer.Option("--one-step", help="Try no other steps if that one fails.")
    ] = False,
    tolerance: Annotated[
        float | None, typer.Option(help="The error allowed; 0.02 means 2 %.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="The seed of the directions.")] = None,
    jobs: Jobs = None,
    as_json: AsJson = False,
) -> None:
    """Compare the adjoint with central differences; exit with 1 if they disagree.

    What is not given here comes from [check] in the study.
    """
    check = gradient_check.check_gradients(
        folder,
        fidelity="low" if low else "high",
        random_directions=random_directions,
        every_variable=every_variable or None,
        design=design,
        step=step,
        other_steps=False if one_step else None,
        tolerance=tolerance,
        seed=seed,
        jobs=jobs,
    )
    if as_json:
        print_json(check.to_json())
    else:
        _print_derivatives(check)
        print(check.summary())
    raise typer.Exit(0 if check.passed else 1)


def _print_derivatives(check: GradientCheck) -> None:
    for name, output in check.outputs.items():
        figures = zip(
            check.directions, output.adjoint, output.differences, output.errors, strict=True
        )
        rows = [[along, f"{a:.5g}", f"{f:.5g}", f"{error:.2%}"] for along, a, f, error in figures]
        print_table([[f"{name} along", "adjoint", "differences", "error"], *rows])
        print()
