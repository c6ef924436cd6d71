"""The figures of the wrench study."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

_LABELS = {"sf": "SF", "mf": "MF", "planned": "planned, fitted weight"}


def figures(series: dict[str, Any]) -> dict[str, Figure]:
    return {"errors": _errors(series), "spectra": _spectra(series), "modes": _modes(series)}


def _errors(series: dict[str, Any]) -> Figure:
    figure = Figure(figsize=(6, 4.2), layout="constrained")
    axis = figure.subplots()
    for name, errors in series["errors"].items():
        axis.plot(series["gamma"][name], errors, "o-", label=_LABELS[name])
    axis.axhline(0.4, color="grey", linestyle=":", label="where the paper compares costs")
    axis.set(xlabel="cost γ, in 3 high-fidelity runs", ylabel="mean ‖H − Ĥ‖ / ‖H‖", ylim=(0, None))
    axis.legend(frameon=False)
    return figure


def _spectra(series: dict[str, Any]) -> Figure:
    figure = Figure(figsize=(12, 4), layout="constrained")
    reference = series["reference_eigenvalues"]
    numbers = np.arange(1, len(reference) + 1)
    axes = figure.subplots(1, len(series["spectra"]), sharey=True)
    for k, (axis, (name, band)) in enumerate(zip(axes, series["spectra"].items(), strict=True)):
        colour = f"C{k}"
        axis.fill_between(
            numbers, band["min"], band["max"], color=colour, alpha=0.25, label="min to max"
        )
        axis.semilogy(numbers, band["mean"], "o", color=colour, label="mean")
        axis.semilogy(numbers, reference, "k-", linewidth=1, label="reference")
        title = f"{_LABELS[name]}, γ = {series['gamma'][name][-1]}"
        axis.set(title=title, xlabel="direction", xticks=[1, *numbers[4::5]])
        axis.legend(frameon=False)
    axes[0].set(ylabel="eigenvalue", ylim=(reference[-1] / 100, reference[0] * 10))
    return figure


def _modes(series: dict[str, Any]) -> Figure:
    figure = Figure(figsize=(9, 5.4), layout="constrained")
    x, y = np.transpose(series["points"])
    for k, (axis, mode) in enumerate(zip(figure.subplots(2), series["modes"], strict=True)):
        size = np.abs(mode).max()
        colours = axis.tripcolor(
            x,
            y,
            series["triangles"],
            facecolors=mode,
            cmap="RdBu_r",
            clim=(-size, size),
            edgecolors="0.6",
            linewidth=0.15,
        )
        axis.set(title=f"direction {k + 1}", aspect="equal")
        axis.set_axis_off()
        figure.colorbar(colours, ax=axis, shrink=0.8)
    return figure
