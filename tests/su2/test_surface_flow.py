"""The flow on the walls: its file, and its forces against those that SU2 itself breaks down."""

import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from support import DATA, needs_su2, new_study

import onera_as
from onera_as import InputError
from onera_as.files import NewerFormatError
from onera_as.geometry.builtin import builtin_mesh
from onera_as.su2.formats.mesh import write_mesh
from onera_as.su2.run.installation import Installation
from onera_as.su2.surface_flow import read_surface_flow, surface_flow_in, write_surface_flow
from onera_as.workflows.report_contents import flow_at

# The baseline of m6-medium, from SU2 8.5.0.
FROZEN = DATA / "surface" / "m6-medium-v1.npz"
FILES = {
    "MESH_FILENAME": "mesh_deformed.su2",
    "RESTART_FILENAME": "flow.dat",
    "CONV_FILENAME": "history_flow",
    "OUTPUT_FILES": "RESTART",
    "HISTORY_OUTPUT": "ITER, RMS_RES, AERO_COEFF",
    "OUTPUT_PRECISION": 12,
    "WRT_FORCES_BREAKDOWN": "YES",
    "MARKER_FAR": "FARFIELD",
    "TIME_DISCRE_FLOW": "EULER_IMPLICIT",
    "CONV_NUM_METHOD_FLOW": "JST",
    "MUSCL_FLOW": "NO",
    "CFL_NUMBER": 20,
    "ITER": 6,
    "AOA": 3,
}
SECTION = {"MARKER_MONITORING": "AIRFOIL", "MARKER_EULER": "AIRFOIL"}
EULER = SECTION | {"SOLVER": "EULER", "MACH_NUMBER": 0.7}
CASES = {
    "a viscous wing in sideslip": {
        "SOLVER": "RANS",
        "KIND_TURB_MODEL": "SA",
        "CONV_NUM_METHOD_TURB": "SCALAR_UPWIND",
        "MACH_NUMBER": 0.8,
        "REYNOLDS_NUMBER": 1e7,
        "SIDESLIP_ANGLE": 2,
        "MARKER_HEATFLUX": "WING, 0",
        "MARKER_MONITORING": "WING",
        "MARKER_SYM": "SYMMETRY",
        "REF_AREA": 0,
    },
    "incompressible and laminar": {
        "SOLVER": "INC_NAVIER_STOKES",
        "CONV_NUM_METHOD_FLOW": "FDS",
        "INC_VELOCITY_INIT": "2, 0.1, 0",
        "VISCOSITY_MODEL": "CONSTANT_VISCOSITY",
        "MU_CONSTANT": 1e-3,
        "MARKER_HEATFLUX": "AIRFOIL, 0",
        "MARKER_MONITORING": "AIRFOIL",
        "REF_AREA": 2,
    },
}


def solved(folder, options):
    """Every second wall face is turned over, as it may be in people's meshes."""
    mesh = builtin_mesh("m6-coarse" if "MARKER_SYM" in options else "naca0012")
    for faces in mesh.markers[options["MARKER_MONITORING"]].values():
        faces[::2] = faces[::2, ::-1].copy()
    write_mesh(replace(mesh, angle_offsets=(-0.5, 0.0)), folder / "mesh_deformed.su2")
    installation = Installation.find()
    full = {"WRT_RESTART_COMPACT": "NO"} if installation.knows("WRT_RESTART_COMPACT", "NO") else {}
    lines = [f"{name}= {value}\n" for name, value in (FILES | full | options).items()]
    (folder / "flow.cfg").write_text("".join(lines))
    command = [installation.executables["SU2_CFD"], "flow.cfg"]
    ended = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout[-2000:]
    return folder


@needs_su2
@pytest.mark.parametrize("case", CASES)
def test_the_forces_are_those_of_su2s_own_breakdown(tmp_path, case):
    flow = surface_flow_in(solved(tmp_path, CASES[case]))
    breakdown = (tmp_path / "forces_breakdown.dat").read_text()
    line = re.search(r"Total CD:.*", breakdown)[0]
    total, pressure, friction, _ = map(float, re.findall(r":\s*(-?[\d.]+)", line))
    assert (flow.drag, flow.pressure_drag) == pytest.approx((total, pressure), abs=1e-6)
    assert flow.friction_drag == pytest.approx(friction, rel=0.03)
    if flow.skin.span:
        assert flow.loading.lift == pytest.approx(flow.lift, rel=0.02)


@needs_su2
def test_a_restart_file_without_the_pressure_says_how_to_get_it(tmp_path):
    solved(tmp_path, EULER | {"ITER": 2, "VOLUME_OUTPUT": "COORDINATES, SOLUTION"})
    with pytest.raises(InputError, match="Keep PRIMITIVE"):
        surface_flow_in(tmp_path)


@needs_su2
def test_a_campaign_keeps_the_flows_of_its_baseline_and_of_chosen_designs(tmp_path):
    quick = {"fidelity": {"high": 5, "low": 2, "baseline": 5}, "check": {"enabled": False}}
    new_study(tmp_path, "naca0012", outputs=["drag"], sampling={"m1": 1, "m2": 0}, **quick)
    onera_as.run_campaign(tmp_path, quiet=True)
    with onera_as.campaign_function(tmp_path, quiet=True) as function:
        drag, _ = function(x := np.full(10, 0.002))["drag"]
    kept = sorted(path.parent.name.partition("-")[0] for path in tmp_path.glob("work/*/*/*.npz"))
    assert kept == ["point"] and not list(tmp_path.glob("work/*/*/flow.dat"))
    source = onera_as.load_source(tmp_path)
    before, after = flow_at(source, 0 * x), flow_at(source, x)
    assert after.drag == drag == pytest.approx(after.pressure_drag)
    assert after.skin.points - before.skin.points == pytest.approx(
        np.tile([0, 0.002], (96, 1)), abs=1e-6
    )
    # A campaign from before these files still has its baseline's restart file.
    next(tmp_path.glob("baseline/*/surface.npz")).unlink()
    assert flow_at(source, 0 * x).pressure == pytest.approx(before.pressure, abs=1e-6)


def test_the_loading_of_the_frozen_sample_integrates_to_su2s_lift():
    flow = read_surface_flow(FROZEN)
    assert (flow.drag, flow.lift, flow.moment) == pytest.approx(
        (0.01818653, 0.26826788, -0.19055498)
    )
    assert flow.loading.lift == pytest.approx(flow.lift, rel=2e-4)
    assert flow.pressure_drag + flow.friction_drag == pytest.approx(flow.drag, rel=1e-3)


def test_a_folder_gives_the_flow_that_it_kept(tmp_path):
    assert surface_flow_in(tmp_path) is None
    flow = replace(read_surface_flow(FROZEN), lift=0.5)
    write_surface_flow(flow, tmp_path / "surface.npz")
    again = surface_flow_in(tmp_path)
    assert again.lift == 0.5 and (again.pressure == flow.pressure).all()


@pytest.mark.parametrize(
    "change",
    [
        {"faces": np.array([[0, 1, 2, 10**6]])},
        {"pressure": np.zeros(3)},
        {"points": np.zeros(3)},
        {"lift": np.array([None])},
    ],
)
def test_a_file_with_wrong_arrays_is_called_damaged(tmp_path, change):
    np.savez(tmp_path / "surface.npz", **dict(np.load(FROZEN)) | change)
    with pytest.raises(InputError, match=r"surface\.npz is damaged"):
        surface_flow_in(tmp_path)


@pytest.mark.parametrize("kept", [0, 10, 20_000])
def test_a_file_that_is_cut_short_is_called_damaged(tmp_path, kept):
    (tmp_path / "surface.npz").write_bytes(FROZEN.read_bytes()[:kept])
    with pytest.raises(InputError, match="is damaged"):
        surface_flow_in(tmp_path)


def test_a_newer_file_is_refused(tmp_path):
    np.savez(tmp_path / "surface.npz", format_version=2)
    with pytest.raises(NewerFormatError, match="Upgrade"):
        surface_flow_in(tmp_path)
