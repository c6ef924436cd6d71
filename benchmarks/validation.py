"""The undeformed M6 on several meshes: its forces, and its pressure beside the wind tunnel's.

    python benchmarks/validation.py FOLDER case_2308.dat [--sizes coarse between medium fine]

case_2308.dat is run 2308 of Schmitt and Charpin, as the Turbulence Modeling Resource gives it.
"""

import argparse
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from su2_support import baseline_flow, campaign

from onera_as.geometry import m6
from onera_as.geometry.builtin import M6_SIZES
from onera_as.geometry.wing_mesh import Resolution, wing_mesh
from onera_as.su2.case import stages
from onera_as.su2.formats.mesh import write_mesh
from onera_as.su2.formats.restart import read_restart

STATIONS = (0.20, 0.44, 0.65, 0.80, 0.90, 0.96, 0.99)
USUAL_SIZES = ("coarse", "between", "medium")
GAMMA = 1.4
SIZES = M6_SIZES | {"between": Resolution(around=64, span=8, tip=4, normal=32, first_cell=4e-6)}


def wall_pressure(opened, mesh, size):
    """The span stations, and Cp at each around the section, from the tail over the top."""
    flow = read_restart(opened.store.baseline / stages.FLOW_SOLUTION)
    # At a no-slip wall all energy is internal; pressures are in units of the free stream's.
    cp = ((GAMMA - 1) * flow["Energy"] - 1) / (GAMMA / 2 * opened.study.flow.mach**2)
    cells = SIZES[size]
    shape = (cells.span + 1, cells.around, cells.normal + 1)
    wall = np.arange(np.prod(shape)).reshape(shape)[:, :, 0]
    wall = np.hstack([wall, wall[:, :1]])
    return mesh.points[wall[:, 0], 1], mesh.points[wall[0], 0] / m6.ROOT_CHORD, cp[wall]


def read_taps(path):
    """Rows of station number, tap number, x/c, z/c and Cp."""
    lines = path.read_text().splitlines()
    return np.array(
        [line.split() for line in lines if line.strip()[:1] in set("-0123456789")], float
    )


def errors_at_taps(along, cp, taps):
    nose = len(along) // 2
    upper = np.interp(taps[:, 2], along[nose::-1], cp[nose::-1])
    lower = np.interp(taps[:, 2], along[nose:], cp[nose:])
    return np.where(taps[:, 3] >= 0, upper, lower) - taps[:, 4]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("taps", type=Path)
    parser.add_argument("--sizes", nargs="+", default=USUAL_SIZES, choices=SIZES)
    arguments = parser.parse_args()
    all_taps = read_taps(arguments.taps)
    taps = [all_taps[all_taps[:, 0] == number + 1] for number in range(len(STATIONS))]
    figure = Figure(figsize=(11, 5.2), layout="constrained")
    *axes, key = figure.subplots(2, 4, sharey=True).ravel()

    for size in arguments.sizes:
        flow = {"cfl": 200 if size == "coarse" else 100, "residual": -8}
        folder, mesh = arguments.folder / size, wing_mesh(SIZES[size])
        write_mesh(mesh, folder / "wing.su2")
        opened = campaign(
            folder, "m6-coarse", mesh={"builtin": None, "file": "wing.su2"}, flow=flow
        )
        result = baseline_flow(opened)
        spans, along, cp = wall_pressure(opened, mesh, size)
        misses = []
        for axis, station, measured in zip(axes, STATIONS, taps, strict=True):
            section = np.array([np.interp(station * m6.SEMISPAN, spans, line) for line in cp.T])
            axis.plot(along, section, linewidth=1.2, label=f"{size}, {mesh.cell_count:,} cells")
            misses.append(f"{np.sqrt(np.mean(errors_at_taps(along, section, measured) ** 2)):.3f}")
        print(f"{size}: {mesh.cell_count} cells, {result.verdict}, {result.figures}")
        print(f"  {result.values}")
        print(f"  RMS error of Cp by station: {' '.join(misses)}", flush=True)

    for axis, station, measured in zip(axes, STATIONS, taps, strict=True):
        axis.plot(measured[:, 2], measured[:, 4], "k.", markersize=4, label="wind tunnel")
        axis.set(title=f"y/b = {station:.2f}", xlabel="x/c", ylim=(1.0, -1.4))
    axes[0].set_ylabel("Cp")
    axes[4].set_ylabel("Cp")
    key.set_axis_off()
    key.legend(*axes[0].get_legend_handles_labels(), loc="center", frameon=False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "m6"}):
        figure.savefig(arguments.folder / "pressure.svg", metadata={"Date": None})


if __name__ == "__main__":
    main()
