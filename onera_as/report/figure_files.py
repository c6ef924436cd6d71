"""The figures of an M6 analysis as image files."""

from pathlib import Path

from matplotlib.figure import Figure

from onera_as.analysis.result import Analysis
from onera_as.report.planform import plot_planform
from onera_as.report.spectrum import plot_spectrum
from onera_as.su2.settings import Su2Case

_DIRECTIONS = 3


def save_figures(analysis: Analysis, folder: Path) -> list[Path]:
    figures = {"spectrum.png": _spectra(analysis)}
    if isinstance(case := analysis.source.study, Su2Case):
        figures["directions.png"] = _directions(analysis, case)
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in figures.items():
        figure.savefig(folder / name, dpi=110)
    return [folder / name for name in figures]


def _spectra(analysis: Analysis) -> Figure:
    figure = Figure(figsize=(4.8 * len(analysis.subspaces), 3.6), layout="constrained")
    axes = figure.subplots(1, len(analysis.subspaces), squeeze=False)[0]
    for axis, (output, subspace) in zip(axes, analysis.subspaces.items(), strict=True):
        plot_spectrum(axis, subspace)
        axis.set_title(output)
    return figure


def _directions(analysis: Analysis, case: Su2Case) -> Figure:
    figure = Figure(figsize=(12.5, 2.3 * len(analysis.subspaces)), layout="constrained")
    rows = figure.subplots(len(analysis.subspaces), _DIRECTIONS, squeeze=False)
    for row, (output, subspace) in zip(rows, analysis.subspaces.items(), strict=True):
        for k, axis in enumerate(row):
            move = subspace.eigenvectors[:, k]
            if inputs := analysis.inputs:
                move = inputs.to_physical(move) - inputs.centre
            plot_planform(axis, case.ffd.lattice, move)
            share = subspace.eigenvalues[k] / subspace.trace
            axis.set_title(f"{output}, direction {k + 1}: {share:.1%} of the energy")
    return figure
