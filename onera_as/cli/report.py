"""`onera-as report`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from onera_as.analysis.sources import Source
from onera_as.cli.common import AsJson, print_json, print_warnings
from onera_as.cli.estimate import Confidence, Outputs, Psd
from onera_as.cli.source_options import with_source
from onera_as.optimize.search.directions import Directions
from onera_as.subspace.bootstrap import MOST_REPLICATES
from onera_as.subspace.estimators import ESTIMATORS
from onera_as.subspace.result import Estimator
from onera_as.workflows.optimization_setting import load_any
from onera_as.workflows.reporting import write_report


def _of_optimize(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{text} As for optimize.")


@partial(with_source, load=load_any)
def report(
    source: Source,
    out: Annotated[Path, typer.Option("--out", "-o", metavar="FILE.html", help="The page.")],
    title: Annotated[
        str | None, typer.Option(help="The page's title; by default from the source's name.")
    ] = None,
    outputs: Outputs = None,
    hold_constant: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Also show the outputs with this one constant. By default, drag at constant lift.",
        ),
    ] = None,
    dimension: Annotated[
        int | None, typer.Option(min=1, help="Directions to keep, in the optimum too.")
    ] = None,
    estimator: Annotated[
        str | None, typer.Option(metavar="|".join(ESTIMATORS), help="As for estimate.")
    ] = None,
    psd: Psd = False,
    bootstrap: Annotated[
        int,
        typer.Option(
            metavar="N", max=MOST_REPLICATES, help="Replicates behind the intervals; 0 for none."
        ),
    ] = 500,
    confidence: Confidence = 0.95,
    minimize: Annotated[str | None, _of_optimize("OUTPUT", "Also show this optimum.")] = None,
    maximize: Annotated[str | None, _of_optimize("OUTPUT", "Or this one.")] = None,
    subject_to: Annotated[list[str] | None, _of_optimize("BOUND", "May be repeated.")] = None,
    thickness: Annotated[float | None, _of_optimize("SHARE", "That the shape keeps.")] = None,
    directions: Annotated[str, _of_optimize("KIND", "Of the reduced variables.")] = "aimed",
    surfaces: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Also write the surfaces there, as files for ParaView."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The seed of the bootstrap and the search.")] = 0,
    as_json: AsJson = False,
) -> None:
    """Write one self-contained HTML page: the finding, then the figures. Starts no run."""
    written = write_report(
        source,
        out,
        title=title,
        outputs=outputs,
        hold_constant=hold_constant or None,
        dimension=dimension,
        estimator=cast(Estimator | None, estimator),
        psd=psd,
        bootstrap=bootstrap,
        confidence=confidence,
        minimize=minimize,
        maximize=maximize,
        subject_to=subject_to or (),
        thickness=thickness,
        directions=cast(Directions, directions),
        surfaces=surfaces,
        seed=seed,
    )
    if as_json:
        print_json(written.to_json())
    else:
        files = ", ".join(map(str, (written.path, *written.surfaces)))
        print(*written.findings, f"Wrote {files}.", sep="\n\n")
    print_warnings(written.warnings)
