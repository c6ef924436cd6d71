"""`onera-as estimate`."""

from typing import Annotated, TypeAlias, cast

import typer

from onera_as.analysis.analyze import analyze
from onera_as.analysis.sources import Source
from onera_as.cli.analysis_text import print_analysis
from onera_as.cli.common import AsJson
from onera_as.cli.source_options import with_source
from onera_as.subspace.bootstrap import MOST_REPLICATES
from onera_as.subspace.estimators import ESTIMATORS
from onera_as.subspace.result import Estimator

Outputs: TypeAlias = Annotated[
    list[str] | None,
    typer.Option("--output", metavar="NAME", help="Only this output; may be repeated."),
]
Psd: TypeAlias = Annotated[bool, typer.Option("--psd", help="Set negative eigenvalues to 0.")]
Confidence: TypeAlias = Annotated[float, typer.Option(help="The intervals' confidence.")]


@with_source
def estimate(
    source: Source,
    outputs: Outputs = None,
    hold_constant: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Keep this output constant, as lift; may be repeated."),
    ] = None,
    dimension: Annotated[
        int | None, typer.Option(min=1, help="Directions to keep, in place of the suggestion.")
    ] = None,
    estimator: Annotated[
        str | None,
        typer.Option(
            metavar="|".join(ESTIMATORS), help="The default is mf where the rows allow it, else sf."
        ),
    ] = None,
    psd: Psd = False,
    bootstrap: Annotated[
        int,
        typer.Option(
            metavar="N", max=MOST_REPLICATES, help="Give intervals from N replicates; 500 is ample."
        ),
    ] = 0,
    confidence: Confidence = 0.95,
    seed: Annotated[int, typer.Option(min=0, help="The seed of the bootstrap.")] = 0,
    as_json: AsJson = False,
) -> None:
    """Estimate the active subspace of each output."""
    analysis = analyze(
        source,
        outputs=outputs,
        hold_constant=hold_constant or (),
        dimension=dimension,
        estimator=cast(Estimator | None, estimator),
        psd=psd,
        bootstrap=bootstrap,
        confidence=confidence,
        seed=seed,
    )
    print_analysis(analysis, as_json)
