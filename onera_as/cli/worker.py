"""`onera-as worker`."""

import typer

from onera_as.campaign.run import run_worker
from onera_as.cli.common import AsJson, Folder, Jobs
from onera_as.cli.run import RetryFailed
from onera_as.cli.status import print_status


def worker(
    folder: Folder, jobs: Jobs = None, retry_failed: RetryFailed = False, as_json: AsJson = False
) -> None:
    """Run pending designs beside other workers that share the folder."""
    status = run_worker(folder, jobs=jobs, retry_failed=retry_failed)
    print_status(status, as_json)
    raise typer.Exit(1 if status.failed else 0)
