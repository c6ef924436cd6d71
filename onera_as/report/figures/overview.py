"""The main figures of a wing's analysis, each on a sheet of its own."""

from matplotlib.figure import Figure

from onera_as.analysis.result import Analysis
from onera_as.geometry.body import Body
from onera_as.report.figures.drawing import LITERAL
from onera_as.report.figures.shapes import Deformation, draw_planform
from onera_as.report.figures.spectrum import plot_spectrum

_DIRECTIONS = 3


def spectra(analysis: Analysis) -> Figure:
    figure = Figure(figsize=(4.8 * len(analysis.subspaces), 3.8), layout="constrained")
    axes = figure.subplots(1, len(analysis.subspaces), squeeze=False)[0]
    for axis, output in zip(axes, analysis.subspaces, strict=True):
        plot_spectrum(axis, analysis, output)
        axis.set_title(output, pad=22, **LITERAL)
    return figure


def directions(analysis: Analysis, body: Body) -> Figure:
    figure = Figure(figsize=(12.5, 3.0 * len(analysis.subspaces)), layout="constrained")
    rows = figure.subplots(len(analysis.subspaces), _DIRECTIONS, squeeze=False)
    for row, (output, subspace) in zip(rows, analysis.subspaces.items(), strict=True):
        for direction, axis in enumerate(row, start=1):
            draw_planform(axis, Deformation.along(body, analysis, output, direction))
            share = subspace.eigenvalues[direction - 1] / subspace.trace
            axis.set_title(f"{output}, direction {direction}: {share:.1%} of the energy", **LITERAL)
    return figure
