"""What is handed to Slurm, and what a job does, with stand-ins for sbatch and squeue."""

import os
import shlex
import signal

import pytest
from campaign.rig import counts, script, wait_until
from support import change_study, cli

from onera_as.campaign.slurm.submissions import read_submissions
from onera_as.study.slurm_settings import SlurmSettings

_SBATCH = """
import pathlib
home = pathlib.Path(sys.argv[0]).parent
number = 1 + len(list(home.glob("*.sh")))
(home / f"{number}.sh").write_text(pathlib.Path(sys.argv[-1]).read_text())
print("Submitted batch job", number)
"""
LONG_AGO = "2000-01-01T00:00:00+00:00"


class FakeSlurm:
    def __init__(self, home):
        self.home = home
        home.mkdir()
        script(home / "sbatch", _SBATCH)
        script(home / "srun", "sys.exit(1)")
        self.queue()

    def queue(self, *jobs):
        script(self.home / "squeue", "".join(f"print('{job} PENDING')\n" for job in jobs))

    def options(self, number):
        lines = (self.home / f"{number}.sh").read_text().splitlines()
        words = [shlex.split(line[1:])[1:] for line in lines if line.startswith("#SBATCH")]
        return dict(word.removeprefix("--").partition("=")[::2] for (word,) in words)


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path / "slurm"), prepend=os.pathsep)
    return FakeSlurm(tmp_path / "slurm")


def submitted(folder):
    return {job: runs for each in read_submissions(folder) for job, runs in each.jobs.items()}


def test_the_study_fills_the_batch_script(slurm, fake, folder):
    settings = {"partition": "a b", "account": "x; rm -rf $HOME", "time": "1-12", "max_jobs": 3}
    options = {"mem_per_cpu": "2G", "--exclusive": True, "nodes": 2, "contiguous": False}
    launcher = {"launcher": ["env"], "ranks": 16}
    change_study(folder, slurm=settings | {"options": options}, su2=launcher)
    change_study(folder, check={"enabled": True})
    assert cli("run", folder, "--slurm").status == 0
    assert not fake.calls()
    expected = {"partition": "a b", "account": "x; rm -rf $HOME", "time": "2160", "ntasks": "16"}
    expected |= {"mem-per-cpu": "2G", "exclusive": "", "nodes": "2", "array": "0-3%3"}
    expected |= {"dependency": "afterok:1:2"}
    assert expected.items() <= slurm.options(3).items()
    assert not {"contiguous", "wckey"} & slurm.options(3).keys()
    assert (slurm.options(2)["array"], slurm.options(2)["dependency"]) == ("0-4%3", "afterok:1")


def test_only_what_left_the_queue_is_submitted_again(slurm, folder):
    cli("run", folder, "--slurm")
    slurm.queue("1", "2_0", "2_1", "2_3")
    status = cli("status", folder, "--json").json
    assert (status["pending"], status["queued"]) == (4, 3)
    assert "Slurm job 2_2 ended with work undone" in status["warnings"][0]
    cli("run", folder, "--slurm", "--jobs", 2)
    assert submitted(folder)["3"] == submitted(folder)["2_2"]
    assert slurm.options(3)["dependency"] == "afterok:1,afterany:2"


def test_a_finished_campaign_submits_nothing_and_a_grown_one_no_baseline(slurm, finished):
    assert cli("run", finished, "--slurm", "--wait").status == 0
    assert not submitted(finished)
    cli("run", finished, "--slurm", "--m2", 4)
    assert list(submitted(finished)) == ["1_0", "1_1"]
    assert "dependency" not in slurm.options(1)


def test_a_large_campaign_fits_into_one_array(slurm, folder):
    cli("run", folder, "--slurm", "--m2", 1200)
    assert slurm.options(2)["array"] == "0-999%1000"
    runs = [run for share in submitted(folder).values() for run in share]
    assert len(set(runs)) == len(runs) == 1202


def test_a_moved_campaign_does_not_count_on_the_old_jobs(slurm, folder):
    cli("run", folder, "--slurm")
    slurm.queue(*submitted(folder))
    assert "4 pending (4 queued)" in cli("status", folder).out
    assert cli("status", folder.rename(folder.with_name("moved")), "--json").json["queued"] == 0


def test_a_silent_controller_stops_submitting_but_not_status(slurm, folder):
    cli("run", folder, "--slurm")
    script(slurm.home / "squeue", "sys.exit('Unable to contact slurm controller')")
    outcomes = cli("status", folder), cli("run", folder, "--slurm")
    assert [outcome.status for outcome in outcomes] == [0, 1]
    assert all("Unable to contact" in outcome.err for outcome in outcomes)
    assert len(read_submissions(folder)) == 2


def test_su2_need_not_be_here_if_set_up_lines_may_provide_it(slurm, folder):
    change_study(folder, su2={"folder": "nowhere"})
    assert cli("run", folder, "--slurm").status == 2
    change_study(folder, slurm={"setup": "module load su2"})
    assert cli("run", folder, "--slurm").status == 0
    assert "\nmodule load su2\n" in (slurm.home / "1.sh").read_text()
    change_study(folder, mesh={"walls": ["WING"]})
    assert "has no marker 'WING'" in cli("run", folder, "--slurm").err


def test_without_slurm_it_says_so(folder, monkeypatch):
    monkeypatch.setenv("PATH", "")
    outcome = cli("run", folder, "--slurm")
    assert outcome.status == 2
    assert "Slurm was not found" in outcome.err


@pytest.mark.parametrize("name", ["a%job", "a\nb", "a\\b"])
def test_a_path_that_slurm_would_interpret_is_refused(slurm, folder, name):
    outcome = cli("run", folder.rename(folder.with_name(name)), "--slurm")
    assert outcome.status == 2
    assert "Rename the folder" in outcome.err


@pytest.mark.parametrize(
    ("time", "minutes"),
    [(90, 90), ("90", 90), ("2:30:00", 150), ("0:00:01", 1), ("1-0", 1440), ("2-3:04", 3064)],
)
def test_times_are_read_as_slurm_reads_them(time, minutes):
    assert SlurmSettings(time=time).time == minutes


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"time": "4:00"}, 'Write "4:00:00"'),
        ({"time": "4h"}, "must be minutes"),
        ({"time": True}, "must be minutes"),
        ({"partition": "a\ntouch x"}, "one line"),
        ({"options": {"qos": "a\ntouch x"}}, "one line"),
        ({"options": {"qos\ntouch x": "a"}}, "not the long name"),
        ({"options": {"ntasks": 4}}, "follows ranks"),
        ({"partion": "a"}, "Did you mean 'partition'"),
    ],
)
def test_bad_settings_are_refused(folder, settings, message):
    outcome = cli("run", change_study(folder, slurm=settings), "--slurm")
    assert outcome.status == 2
    assert message in outcome.err


def test_retries_are_bounded_however_the_jobs_end(slurm, fake, folder, start):
    change_study(folder, slurm={"retries": 1})
    cli("run", folder, "--slurm")
    job = ("job", folder, "designs", LONG_AGO, *submitted(folder)["2_1"])
    fake.inject("hang work/high flow")
    for attempt, number in enumerate((signal.SIGTERM, signal.SIGKILL), start=1):
        command = start(*job)
        wait_until(lambda n=attempt: len(fake.calls("work/high", "flow")) == n)
        command.send(number)
        command.finish()
        assert counts(folder) == (0, 0, 4)
    start(*job).finish()
    (failure,) = cli("status", folder, "--json").json["failures"]
    assert failure["status"] == "interrupted"
    assert "was cancelled or pre-empted; job ? was killed" in failure["cause"]
    assert len(fake.calls("work/high", "flow")) == 2


def test_jobs_start_no_more_runs_once_the_first_three_have_failed(slurm, fake, folder, start):
    cli("run", folder, "--slurm", "--m2", 3)
    fake.inject("nan_residual work/low flow")
    low = [runs for runs in submitted(folder).values() if runs and runs[0].startswith("low")]
    for runs in low:
        last = start("job", folder, "designs", LONG_AGO, *runs)
        last.finish()
    assert "first 3 runs at low fidelity all failed" in last.output
    assert (len(low), counts(folder)) == (4, (0, 3, 2))


def test_a_job_does_not_run_a_study_that_changed_while_it_waited(slurm, fake, folder, start):
    cli("run", folder, "--slurm")
    change_study(folder, flow={"mach": 0.5})
    command = start("job", folder, "designs", LONG_AGO, *submitted(folder)["2_0"])
    assert command.finish() == 1
    assert "study has changed" in command.output
    assert not fake.calls()


def test_a_check_that_says_stop_fails_its_job_and_bars_later_submissions(
    slurm, fake, folder, start
):
    change_study(folder, check={"enabled": True, "on_failure": "stop"}, slurm={"runs_per_job": 9})
    cli("run", folder, "--slurm")
    fake.inject("wrong_gradient projection")
    assert start("job", folder, "check", LONG_AGO, *submitted(folder)["2"]).finish() == 1
    outcome = cli("run", folder, "--slurm")
    assert outcome.status == 1
    assert "No design was started" in outcome.err
    assert len(read_submissions(folder)) == 3
