"""`onera-as estimate`."""

from onera_as.analysis.analyze import analyze
from onera_as.analysis.sources import Source
from onera_as.cli.analysis_text import print_analysis
from onera_as.cli.common import AsJson
from onera_as.cli.source_options import with_source


@with_source
def estimate(source: Source, as_json: AsJson = False) -> None:
    """Estimate the active subspace of each output."""
    print_analysis(analyze(source), as_json)
