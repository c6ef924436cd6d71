"""Draws docs/images/m6.svg, the README's figure, from the recorded campaign."""

from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

import onera_as
from onera_as import figures

analysis = onera_as.demo()
figure = Figure(figsize=(11.5, 3.1), layout="constrained")
spectrum, *planforms = figure.subplots(1, 3, width_ratios=(1, 1.25, 1.25))
figures.plot_spectrum(spectrum, analysis, "drag")
drag = analysis.subspaces["drag"]
for number, axis in enumerate(planforms, start=1):
    figures.plot_planform(axis, analysis, "drag", direction=number)
    share = drag.eigenvalues[number - 1] / drag.trace
    axis.set_title(f"Drag's direction {number}: {share:.0%} of the energy")
with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "m6"}):
    figure.savefig(Path(__file__).parents[1] / "docs/images/m6.svg", metadata={"Date": None})
