"""`onera-as run` and `onera-as worker`."""

from typing import Annotated, Any, TypeAlias

import typer

from onera_as.campaign.run import dry_run, run_campaign, run_worker
from onera_as.cli.common import AsJson, Folder, Jobs, print_json, print_warnings
from onera_as.cli.status import print_status
from onera_as.errors import InputError
from onera_as.subspace.stopping import PLANNED_ESTIMATORS
from onera_as.workflows.until_sure import run_until_sure

RetryFailed: TypeAlias = Annotated[
    bool, typer.Option("--retry-failed", help="Try the failed runs again.")
]


def _until(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel="With --until-angle")


def run(
    folder: Folder,
    jobs: Jobs = None,
    m1: Annotated[
        int | None, typer.Option(min=1, help="Designs at both fidelities; saved in the study.")
    ] = None,
    m2: Annotated[
        int | None, typer.Option(min=0, help="Further designs at low fidelity; saved likewise.")
    ] = None,
    retry_failed: RetryFailed = False,
    slurm: Annotated[
        bool, typer.Option("--slurm", help="Submit the pending runs to Slurm, and return.")
    ] = False,
    wait: Annotated[
        bool, typer.Option("--wait", help="With --slurm: stay, and submit lost jobs again.")
    ] = False,
    until_angle: Annotated[
        float | None,
        typer.Option(metavar="DEGREES", help="Add designs until the directions are this sure."),
    ] = None,
    core_hours: Annotated[
        float | None, _until("H", "The budget in all, with what is already spent.")
    ] = None,
    dimension: Annotated[
        int | None, _until("R", "How many directions lead, in place of the suggestion.")
    ] = None,
    outputs: Annotated[
        list[str] | None, _until("NAME", "Judge only this output; may be repeated.", "--output")
    ] = None,
    estimator: Annotated[
        str | None,
        _until(
            "|".join(PLANNED_ESTIMATORS),
            "The estimator to plan for; by default that of `estimate`.",
        ),
    ] = None,
    confidence: Annotated[
        float | None,
        _until("P", "The chance that all outputs are within the angle; by default 0.95."),
    ] = None,
    cost_ratio: Annotated[
        float | None, _until("RATIO", "Plan with this cost of a high run in low ones.")
    ] = None,
    seed: Annotated[int | None, _until("N", "The seed of the bootstrap.")] = None,
    only_configs: Annotated[
        bool, typer.Option("--dry-run", help="Write one design's configs and run nothing.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Run, resume or extend a campaign."""
    goal: dict[str, Any] = {
        "core_hours": core_hours,
        "dimension": dimension,
        "outputs": outputs or None,
        "estimator": estimator,
        "confidence": confidence,
        "cost_ratio": cost_ratio,
        "seed": seed,
    }
    goal = {name: value for name, value in goal.items() if value is not None}
    if goal and until_angle is None:
        flag = next(iter(goal)).replace("_", "-").replace("outputs", "output")
        raise InputError(f"--{flag} goes with --until-angle. Give that too, or leave it out.")
    if only_configs:
        files = dry_run(folder)
        if as_json:
            print_json({"files": [str(file) for file in files]})
        else:
            print(f"The study is valid. Wrote {len(files)} files under {folder / 'dry-run'}.")
        return
    if until_angle is not None:
        if slurm != wait:
            raise InputError(
                "--until-angle plans each batch from the last, so give --slurm and --wait together."
            )
        grown = run_until_sure(
            folder,
            until_angle,
            m1=m1,
            m2=m2,
            jobs=jobs,
            retry_failed=retry_failed,
            slurm=slurm,
            **goal,
        )
        print_status(grown, as_json)
        if not as_json:
            print(f"\n{grown.summary()}")
        elif grown.ended_by != "angle":
            print_warnings([grown.summary()])
        raise typer.Exit(1 if grown.failed else 0)
    status = run_campaign(
        folder, jobs=jobs, m1=m1, m2=m2, retry_failed=retry_failed, slurm=slurm, wait=wait
    )
    print_status(status, as_json)
    is_left_to_slurm = slurm and not wait
    raise typer.Exit(1 if status.failed or (status.pending and not is_left_to_slurm) else 0)


def worker(
    folder: Folder, jobs: Jobs = None, retry_failed: RetryFailed = False, as_json: AsJson = False
) -> None:
    """Run pending designs beside other workers that share the folder."""
    status = run_worker(folder, jobs=jobs, retry_failed=retry_failed)
    print_status(status, as_json)
    raise typer.Exit(1 if status.failed else 0)
