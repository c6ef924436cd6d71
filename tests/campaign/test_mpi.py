"""Launchers, ranks and threads."""

import os
import shutil
import signal
from pathlib import Path

import numpy as np
import psutil
import pytest
from campaign.rig import counts, script, table, wait_until
from pandas.testing import assert_frame_equal
from support import change_study, cli, needs_su2, new_study
from threadpoolctl import threadpool_info, threadpool_limits

from onera_as.campaign import cores
from onera_as.campaign.folder import Campaign
from onera_as.campaign.runner import running
from onera_as.geometry.builtin import naca0012
from onera_as.geometry.ogrid import section_mesh, upper_half
from onera_as.progress import Progress
from onera_as.su2.formats.mesh import write_mesh

MPI_SU2 = os.environ.get("ONERA_AS_TEST_MPI_SU2")
needs_mpirun = pytest.mark.skipif(not shutil.which("orted"), reason="Open MPI 4 is not installed")
needs_mpi_su2 = pytest.mark.skipif(
    not MPI_SU2, reason="ONERA_AS_TEST_MPI_SU2 does not name the folder of an MPI build of SU2"
)
MPIRUN = ["mpirun", "--allow-run-as-root", "--bind-to", "none", "-n", "{ranks}"]
TWO_RANKS = {"launcher": [*MPIRUN, "--oversubscribe"], "ranks": 2}
SHORT = {
    "outputs": ["drag"],
    "sampling": {"m1": 1, "m2": 0},
    "adjoint": {"kind": "continuous"},
    "check": {"enabled": False},
}


@pytest.fixture(autouse=True)
def _open_mpi_stays_on_this_machine(monkeypatch):
    settings = {"btl": "self,vader", "oob_tcp_if_include": "lo", "mpi_yield_when_idle": "1"}
    for name, value in settings.items():
        monkeypatch.setenv(f"OMPI_MCA_{name}", value)


def test_an_su2_that_needs_its_launcher_even_to_start_is_asked_through_it(fake, folder):
    program = fake.home / "SU2_CFD"
    refusal = "import os\nif 'LAUNCHED' not in os.environ: sys.exit('MPI_Init failed')"
    program.write_text(program.read_text().replace("import sys", f"import sys\n{refusal}"))
    outcome = cli("run", folder)
    assert outcome.status == 2
    assert "MPI_Init failed\nAn MPI build may only start through a launcher" in outcome.err
    change_study(folder, su2={"launcher": ["false"]})
    assert cli("run", folder, "--dry-run").status == 0
    assert "That was through launcher" in cli("run", folder).err
    assert cli("run", change_study(folder, su2={"launcher": ["env", "LAUNCHED=1"]})).status == 0


def test_the_launcher_starts_every_stage_with_its_arguments_as_written(fake, folder, undisturbed):
    note = "import os; open(sys.argv[0] + '.log', 'a').write(repr(sys.argv[1:-2]) + '\\n')"
    script(folder / "my launcher", f"{note}\nos.execv(sys.argv[-2], sys.argv[-2:])")
    launcher = ["./my launcher", "-n", "{ranks}", "--np={ranks}", "a b; $HOME {x}", 7]
    assert cli("run", change_study(folder, su2={"launcher": launcher, "ranks": 3})).status == 0
    expected = repr(["-n", "3", "--np=3", "a b; $HOME {x}", "7"])
    assert (folder / "my launcher.log").read_text().splitlines() == [expected] * len(fake.calls())
    assert_frame_equal(table(folder), undisturbed)


def test_copies_of_a_serial_su2_are_stopped_at_once_and_fail_no_design(fake, finished):
    copies = "[subprocess.Popen(sys.argv[1:]) for _ in range(2)]"
    script(finished / "copies", f"import subprocess\nfor copy in {copies}: copy.wait()")
    change_study(finished, su2={"launcher": ["./copies"]})
    fake.inject("hang work")
    outcome = cli("run", finished, "--m2", 3)
    assert outcome.status == 2
    assert "separate copies of SU2_DEF" in outcome.err
    assert (fake.alive(), counts(finished)) == ([], (4, 0, 1))


def test_a_launchers_own_error_is_shown_and_fails_no_design(finished):
    script(finished / "broken", "sys.exit('There are not enough slots')")
    outcome = cli("run", change_study(finished, su2={"launcher": ["./broken"]}), "--m2", 3)
    assert outcome.status == 1
    assert "did not start SU2_DEF (exit status 1). It said:\n  | There are not" in outcome.err
    assert counts(finished) == (4, 0, 1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"launcher": ["no-such-mpirun"]}, "'no-such-mpirun' was not found"),
        ({"launcher": ["mpirun -n 4"]}, "each argument is an entry of its own"),
        ({"launcher": "mpirun -n 4"}, "must be a list of arguments"),
        ({"launcher": ["mpirun", "-n", "{rank}"]}, "only {ranks} is filled in"),
        ({"ranks": 4}, "4 ranks need a launcher"),
    ],
)
def test_a_bad_launcher_is_refused_and_never_replaced(fake, folder, settings, message):
    outcome = cli("run", change_study(folder, su2=settings))
    assert (outcome.status, fake.calls()) == (2, [])
    assert message in outcome.err


def test_hardware_threads_of_one_core_count_once(tmp_path, monkeypatch):
    for cpu in range(8):
        (tmp_path / f"cpu{cpu}/topology").mkdir(parents=True)
        (tmp_path / f"cpu{cpu}/topology/thread_siblings_list").write_text(
            f"{cpu % 4},{cpu % 4 + 4}"
        )
    monkeypatch.setattr(cores, "_CPU_FOLDER", tmp_path)
    monkeypatch.setattr(psutil.Process, "cpu_affinity", lambda _: [0, 1, 2, 4, 5], raising=False)
    assert cores.physical_cores() == 3


@pytest.mark.parametrize(
    ("ranks", "asked", "allocated", "jobs", "warns"),
    [
        (2, None, "", 4, False),
        (4, None, "", 2, True),
        (16, None, "", 1, True),
        (4, 3, "", 3, True),
        (16, None, "64", 4, False),
    ],
)
def test_four_jobs_on_eight_cores(folder, monkeypatch, ranks, asked, allocated, jobs, warns):
    monkeypatch.setattr(cores, "physical_cores", lambda: 8)
    monkeypatch.setenv("SLURM_NTASKS", allocated)
    change_study(folder, run={"jobs": 4}, su2={"launcher": ["env"], "ranks": ranks})
    warnings = []
    assert cores.jobs_that_fit(Campaign.open(folder).study, asked, warnings.append) == jobs
    assert bool(warnings) == warns


def test_neither_solvers_nor_we_start_blas_threads(folder, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "64")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "64")
    with threadpool_limits(2), running(Campaign.open(folder), Progress(quiet=True)) as runner:
        assert {pool["num_threads"] for pool in threadpool_info()} <= {1}
        runner.prepare()
    assert "threads ['1', '1', '1']" in next(folder.glob("baseline/*/flow.log")).read_text()


@needs_mpirun
def test_real_mpirun_shows_its_own_error(folder):
    outcome = cli("run", change_study(folder, su2={"launcher": MPIRUN, "ranks": 100_000}))
    assert outcome.status == 1
    assert "| There are not enough slots" in outcome.err


@needs_mpirun
@needs_su2
def test_real_mpirun_with_a_serial_su2_is_stopped(tmp_path):
    if b"Calling ParMETIS" in Path(shutil.which("SU2_DEF")).read_bytes():
        pytest.skip("this SU2 is an MPI build")
    outcome = cli("run", new_study(tmp_path, "naca0012", su2=TWO_RANKS, **SHORT))
    assert outcome.status == 2
    assert "built without MPI" in outcome.err


@needs_mpirun
@needs_mpi_su2
def test_two_ranks_give_the_gradient_of_one(tmp_path):
    found = []
    one_rank = {"launcher": [*MPIRUN, "--mca", "osc", "pt2pt"]}
    for name, launch in (("one", one_rank), ("two", TWO_RANKS)):
        folder = new_study(tmp_path / name, "naca0012", su2={"folder": MPI_SU2, **launch}, **SHORT)
        # Subsonic and small, to converge soon in an unoptimised build.
        mesh = upper_half(naca0012, around=32, normal=8, first_cell=0.03, far_field=10)
        write_mesh(section_mesh(mesh), folder / "small.su2")
        change_study(folder, mesh={"builtin": None, "file": "small.su2"}, flow={"mach": 0.5})
        assert cli("run", folder, "--json").json["verdicts"]["high"] == {"converged": 1}
        found.append(table(folder).filter(regex="^d_drag").to_numpy())
    assert "ParMETIS" in next(folder.glob("work/*/*/flow.log")).read_text()
    assert np.linalg.norm(found[1] - found[0]) < 1e-3 * np.linalg.norm(found[0])


@needs_mpirun
@needs_mpi_su2
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_no_rank_outlives_us(tmp_path, start, name):
    folder = new_study(tmp_path / "c", "naca0012", su2={"folder": MPI_SU2, **TWO_RANKS}, **SHORT)
    command = start("run", folder)

    def is_iterating():
        assert command.process.is_alive(), command.output
        return any("Inner_Iter" in log.read_text() for log in folder.glob("*/*/flow.log"))

    wait_until(is_iterating, 200, pause=0.2)
    family = psutil.Process(command.process.pid).children(recursive=True)
    assert [process.name() for process in family].count("SU2_CFD") == 2
    command.send(signal.Signals[name])
    command.finish()
    assert psutil.wait_procs(family, timeout=20)[1] == []
    assert not list(folder.glob("baseline/*/flow.verdict.json"))
