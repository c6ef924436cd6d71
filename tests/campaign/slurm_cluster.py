"""A one-node Slurm on loopback, with its own key, config and state in a temporary folder.

    apt-get install slurmctld slurmd slurm-client munge
    python tests/campaign/slurm_cluster.py onera-as run DIR --slurm --wait

runs that command against it, and then takes it down. No system service or file is touched.
"""

import contextlib
import getpass
import ipaddress
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

_PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch", "squeue", "scancel", "scontrol", "srun")
_DIES_WITH_US = ("setpriv", "--pdeathsig=TERM")
_SEARCH = os.pathsep.join([*os.get_exec_path(), "/usr/sbin"])

# Jobs in the partition "urgent" pre-empt those in "main".
_CONFIG = """\
ClusterName=loopback
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={home}/munge.socket,cred_expire=5
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
PlugStackConfig={home}/plugstack.conf
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0,bf_interval=1
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
SlurmdParameters=config_overrides
ReturnToService=2
KillWait=10
NodeName={host} NodeAddr=127.0.0.1 CPUs=2
PartitionName=main Nodes={host} Default=YES PriorityTier=1
PartitionName=urgent Nodes={host} PriorityTier=2 PreemptMode=OFF
"""


def obstacle():
    """Why the cluster cannot start here, or None."""
    needed = (*_PROGRAMS, _DIES_WITH_US[0])
    if missing := [name for name in needed if not shutil.which(name, path=_SEARCH)]:
        return f"Slurm is not installed (no {', '.join(missing)})"
    # The daemons listen on whatever address the host's name has.
    try:
        is_local = ipaddress.ip_address(socket.gethostbyname(socket.gethostname())).is_loopback
    except OSError:
        is_local = False
    return None if is_local else "Slurm would listen beyond loopback, by this host's name"


@contextlib.contextmanager
def slurm_cluster():
    """Gives the path to put into SLURM_CONF."""
    if reason := obstacle():
        raise RuntimeError(reason)
    with contextlib.ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        config, host = home / "slurm.conf", socket.gethostname().partition(".")[0]
        config.write_text(
            _CONFIG.format(home=home, host=host, user=getpass.getuser(), ports=_free_ports())
        )
        for name in ("state", "spool"):
            (home / name).mkdir()
        (home / "munge.key").touch(0o600)
        (home / "munge.key").write_bytes(os.urandom(128))
        environment = os.environ | {"SLURM_CONF": str(config)}

        def daemon(name, *arguments):
            return stack.enter_context(_daemon(name, arguments, home, environment))

        def ask(*command):
            return subprocess.run(command, env=environment, capture_output=True, text=True).stdout

        files = {"key": "key-file", "socket": "socket", "pid": "pid-file", "seed": "seed-file"}
        # --force accepts a socket in a folder that only we can enter.
        daemon("munged", "-F", "--force", *(f"--{o}={home}/munge.{f}" for f, o in files.items()))
        _wait((home / "munge.socket").exists, home)
        daemons = [daemon("slurmctld", "-D", "-c"), daemon("slurmd", "-D", "-N", host)]
        _wait(lambda: "State=IDLE " in ask("scontrol", "show", "node"), home)
        for process in daemons:
            for connection in psutil.Process(process.pid).net_connections():
                if not ipaddress.ip_address(connection.laddr.ip).is_loopback:
                    raise RuntimeError(f"{process.args[2]} listens on {connection.laddr.ip}")
        try:
            yield config
        finally:
            ask("scancel", f"--user={getpass.getuser()}")
            _wait(lambda: not ask("squeue", "--noheader"), home)


@contextlib.contextmanager
def _daemon(name, arguments, home, environment):
    with (home / f"{name}.log").open("w") as log:
        process = subprocess.Popen(
            [*_DIES_WITH_US, shutil.which(name, path=_SEARCH), *arguments],
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,  # after Ctrl-C they are still needed to end the jobs
        )
    try:
        yield process
    finally:
        process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(15)
        process.kill()
        process.wait()


def _free_ports():
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        return a.getsockname()[1], b.getsockname()[1]


def _wait(condition, home):
    deadline = time.monotonic() + 60
    while not condition():
        if time.monotonic() > deadline:
            logs = "\n".join(
                f"{log.name}:\n{log.read_text()[-1500:]}" for log in home.glob("*.log")
            )
            raise RuntimeError(f"Slurm does not respond.\n{logs}")
        time.sleep(0.1)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with slurm_cluster() as slurm_conf:
        sys.exit(subprocess.call(sys.argv[1:], env=os.environ | {"SLURM_CONF": str(slurm_conf)}))
