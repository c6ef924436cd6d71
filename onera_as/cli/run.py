"""`onera-as run`."""

from typing import Annotated, TypeAlias

import typer

from onera_as.campaign.run import dry_run, run_campaign
from onera_as.cli.common import AsJson, Folder, Jobs, print_json
from onera_as.cli.status import print_status

RetryFailed: TypeAlias = Annotated[
    bool, typer.Option("--retry-failed", help="Try the failed runs again.")
]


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
    only_configs: Annotated[
        bool, typer.Option("--dry-run", help="Write one design's configs and run nothing.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Run, resume or extend a campaign."""
    if only_configs:
        files = dry_run(folder)
        if as_json:
            print_json({"files": [str(file) for file in files]})
        else:
            print(f"The study is valid. Wrote {len(files)} files under {folder / 'dry-run'}.")
        return
    status = run_campaign(
        folder, jobs=jobs, m1=m1, m2=m2, retry_failed=retry_failed, slurm=slurm, wait=wait
    )
    print_status(status, as_json)
    is_left_to_slurm = slurm and not wait
    raise typer.Exit(1 if status.failed or (status.pending and not is_left_to_slurm) else 0)
