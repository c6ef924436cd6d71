"""`onera-as demo`."""

from pathlib import Path
from typing import Annotated

import typer

from onera_as.cli.analysis_text import print_analysis
from onera_as.cli.common import AsJson, print_warnings
from onera_as.cli.optimum_text import print_optimum
from onera_as.progress import Progress
from onera_as.workflows.demo import demo as analyze_recorded
from onera_as.workflows.demo import demo_optimum
from onera_as.workflows.reporting import write_report


def demo(
    out: Annotated[Path, typer.Option(help="The folder for the report.")] = Path("onera-as-demo"),
    as_json: AsJson = False,
) -> None:
    """Analyse a recorded ONERA M6 campaign, and optimise the wing. Needs no SU2."""
    from onera_as.report.figure_files import save_figures  # loads matplotlib

    analysis = analyze_recorded()
    print_analysis(analysis, as_json)
    optimum = demo_optimum()
    if not as_json:
        print()
        print_optimum(optimum, verified="SU2, recorded")
        print_warnings(text for text in optimum.warnings if text not in analysis.warnings)
    files = save_figures(analysis, out)
    title = "Active subspaces of the ONERA M6 wing"
    report = write_report(analysis.source, out / "report.html", title=title, optimum=optimum)
    say = Progress().say if as_json else print
    say(f"\nReport: {report.path}\nFigures: {', '.join(map(str, files))}")
    say(
        "The CFD was recorded with SU2; all else was computed just now. To run it anew:\n"
        "  onera-as init m6-coarse wing && onera-as run wing --jobs 2 && onera-as estimate wing\n"
        "  onera-as optimize wing --minimize drag --subject-to 'lift>=baseline' --runs 15"
    )
