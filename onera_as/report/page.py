"""The HTML page: which sections it has, and its text."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2

from onera_as.analysis.result import Analysis
from onera_as.analysis.sources import Source
from onera_as.optimize.result import Optimum
from onera_as.progress import Progress
from onera_as.report.blocks import Gallery, Section
from onera_as.report.images import image_of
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


@dataclass(frozen=True)
class Page:
    html: str
    findings: Sequence[Finding]
    warnings: Sequence[str]
    sections: Sequence[Section]


def make_page(
    analysis: Analysis, optimum: Optimum | None, title: str | None, seed: int, progress: Progress
) -> Page:
    findings = [finding(analysis, output) for output in analysis.subspaces]
    warnings = list(analysis.warnings)
    if optimum:
        findings.append(optimum_finding(analysis, optimum))
        warnings += [f"Optimisation: {w}" for w in optimum.warnings if w not in analysis.warnings]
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
    sections = [Section(a, name, blocks) for a, name, made in parts if (blocks := list(made))]
    galleries = (b for section in sections for b in section.blocks if isinstance(b, Gallery))
    pictures, images = [picture for gallery in galleries for picture in gallery.pictures], {}
    with progress.counting("figures", len(pictures)) as counter:
        for picture in pictures:
            images[picture] = image_of(picture)
            counter.advance()
    place = _place(analysis.source)
    html = _template(place).render(
        title=title or f"Active subspaces of {place.name if place else 'a table'}",
        findings=findings,
        warnings=warnings,
        sections=sections,
        images=images,
        version=__version__,
    )
    return Page(printable(html), findings, warnings, sections)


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
