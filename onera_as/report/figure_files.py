"""The main figures of a wing's analysis as image files."""

from pathlib import Path

from matplotlib.figure import Figure

from onera_as.analysis.result import Analysis
from onera_as.report.figures.drawing import LITERAL
from onera_as.report.figures.planform import plot_planform
from onera_as.report.figures.spectrum import plot_spectrum

_DIRECTIONS = 3


def save_figures(analysis: Analysis, folder: Path) -> list[Path]:
    figures = {"spectrum.png": _spectra(analysis), "directions.png": _directions(analysis)}
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in figures.items():
        figure.savefig(folder / name, dpi=110)
    return [folder / name for name in figures]


def _spectra(analysis: Analysis) -> Figure:
    figure = Figure(figsize=(4.8 * len(analysis.subspaces), 3.8), layout="constrained")
    axes = figure.subplots(1, len(analysis.subspaces), squeeze=False)[0]
    for axis, output in zip(axes, analysis.subspaces, strict=True):
        plot_spectrum(axis, analysis, output)
        axis.set_title(output, pad=22, **LITERAL)
    return figure


def _directions(analysis: Analysis) -> Figure:
    figure = Figure(figsize=(12.5, 3.0 * len(analysis.subspaces)), layout="constrained")
    rows = figure.subplots(len(analysis.subspaces), _DIRECTIONS, squeeze=False)
    for row, (output, subspace) in zip(rows, analysis.subspaces.items(), strict=True):
        for direction, axis in enumerate(row, start=1):
            plot_planform(axis, analysis, output, direction=direction)
            share = subspace.eigenvalues[direction - 1] / subspace.trace
            axis.set_title(f"{output}, direction {direction}: {share:.1%} of the energy", **LITERAL)
    return figure
