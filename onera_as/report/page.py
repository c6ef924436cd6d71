"""The HTML page: which sections it has, and its text."""

import base64
import io
import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
from matplotlib import style
from matplotlib.figure import Figure

from onera_as.analysis.result import Analysis
from onera_as.analysis.sources import Source
from onera_as.optimize.result import Optimum
from onera_as.progress import Progress
from onera_as.report.blocks import Gallery, PageSection, Picture
from onera_as.report.sections import estimate as estimate_sections
from onera_as.report.sections import runs as run_sections
from onera_as.report.sections import trust as trust_sections
from onera_as.report.sections.about import about
from onera_as.report.sections.directions import directions
from onera_as.report.sections.finding import Finding, finding
from onera_as.report.sections.optimum import optimum_blocks, optimum_finding, optimum_title
from onera_as.report.wording import printable
from onera_as.resources import TEMPLATES
from onera_as.version import __version__

# At this width, in inches, the labels are still readable on a telephone.
_WIDTH = 4.5
_PIXELS_PER_INCH = 96
_STYLE: dict[str, Any] = {
    # The browser sets the text, so names in any script show, and the file stays small.
    "svg.fonttype": "none",
    "svg.hashsalt": "onera-as",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "0.4",
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.useoffset": False,
}


@dataclass(frozen=True)
class Image:
    address: str
    width: int
    height: int


@dataclass(frozen=True)
class Page:
    html: str
    findings: Sequence[Finding]
    warnings: Sequence[str]
    sections: Sequence[PageSection]


def make_page(
    analysis: Analysis, optimum: Optimum | None, title: str | None, seed: int, progress: Progress
) -> Page:
    findings = [finding(analysis, output) for output in analysis.subspaces]
    doubts = list(analysis.warnings)
    if optimum:
        findings.append(optimum_finding(analysis, optimum))
        doubts += [f"Optimisation: {w}" for w in optimum.warnings if w not in analysis.warnings]
    parts = (
        ("spectra", "Spectra and energy", estimate_sections.spectra(analysis)),
        ("summary", "Summary plots", estimate_sections.summaries(analysis)),
        ("directions", "The leading directions", directions(analysis)),
        ("variables", "The variables that matter most", estimate_sections.variables(analysis)),
        ("fidelities", "High against low fidelity", trust_sections.fidelities(analysis)),
        ("check", "The gradient check", trust_sections.gradient_check(analysis)),
        ("convergence", "Convergence and failures", run_sections.convergence(analysis)),
        ("cost", "Cost", run_sections.cost(analysis)),
        ("optimum", optimum_title(analysis), optimum_blocks(analysis, optimum)),
        ("about", "Study and method", about(analysis, seed)),
    )
    sections = [PageSection(a, name, blocks) for a, name, made in parts if (blocks := list(made))]
    galleries = (b for section in sections for b in section.blocks if isinstance(b, Gallery))
    pictures, images = [picture for gallery in galleries for picture in gallery.pictures], {}
    with progress.counting("figures", len(pictures)) as counter:
        for picture in pictures:
            images[picture] = _image_of(picture)
            counter.advance()
    place = _place(analysis.source)
    html = _template(place).render(
        title=title or f"Active subspaces of {place.name if place else 'a table'}",
        findings=findings,
        warnings=doubts,
        sections=sections,
        images=images,
        version=__version__,
    )
    return Page(printable(html), findings, doubts, sections)


def _place(source: Source) -> Path | None:
    """The source's file or folder, if it is one."""
    place = source.folder or source.origin
    # Unlike pathlib's, these resolve '..' without following links, and take any text for a path.
    return Path(os.path.abspath(place)) if os.path.exists(place) else None  # noqa: PTH100, PTH110


def _template(place: Path | None) -> jinja2.Template:
    def without_folders(value: object) -> object:
        """The page is for sending, so messages name the source and not where it is kept."""
        if place is None or type(value) is not str:
            return value
        return value.replace(str(place), place.name)

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES / "report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=without_folders,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template("page.html.j2")


def _image_of(picture: Picture) -> Image:
    """The same bytes on every call, whatever the user's matplotlib settings."""
    svg = io.BytesIO()
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figure = Figure(figsize=(_WIDTH, picture.height), layout="constrained")
        picture.draw(figure.subplots())
        figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
    address = f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
    return Image(address, *(round(side * _PIXELS_PER_INCH) for side in (_WIDTH, picture.height)))
