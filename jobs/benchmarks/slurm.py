"""The scripts in jobs/ on a real Slurm, whose two nodes are two slurmd on this host.

It needs root, and Debian's slurmctld, slurmd, slurm-client, munge and libpmix-dev. All traffic
is on loopback. A failed check ends it with an error.
"""

import contextlib
import functools
import json
import os
import re
import secrets
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from harness import DMACS, benchmark, heading, row, timed

from dmacs.messages import counted

JOBS = Path(__file__).resolve().parents[1]
_CONFIGURATION = """
ClusterName=drill
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmUser=root
AuthInfo=socket={work}/munge.socket,cred_expire=5
StateSaveLocation={work}/state
SlurmctldPidFile={work}/slurmctld.pid
SlurmctldLogFile={work}/slurmctld.log
SlurmdSpoolDir={work}/%n
SlurmdPidFile={work}/%n.pid
SlurmdLogFile={work}/%n.log
TmpFS={work}/tmp-%n
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=sched_interval=2
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
KillWait=10
NodeName=n1 NodeHostname={host} NodeAddr=127.0.0.1 Port={ports[1]} CPUs={cpus} RealMemory=64000
NodeName=n2 NodeHostname={host} NodeAddr=127.0.0.1 Port={ports[2]} CPUs={cpus} RealMemory=64000
PartitionName=plain Nodes=ALL Default=YES PreemptMode=REQUEUE
PartitionName=grace Nodes=ALL PreemptMode=REQUEUE GraceTime=20
PartitionName=cancel Nodes=ALL PreemptMode=CANCEL
PartitionName=urgent Nodes=ALL PriorityTier=9 PreemptMode=OFF
"""
_CPUS = 32  # So that all the drills have room at once. Their ranks share the real cores.
_RANKS = {
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,tcp",
    "OMPI_MCA_btl_tcp_if_include": "lo",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "PMIX_MCA_gds": "hash",
}
_ENDLESS = ["--iterations", 10**9, "--colonies", 2, "--checkpoint-every", 5]


def call(*command: Any) -> str:
    return timed(command)[1]


def wait_until(condition: Callable[[], Any], what: str, seconds: float = 400) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        check(time.monotonic() < deadline, f"timed out before {what}")
        time.sleep(0.5)


def check(condition: Any, failure: str) -> None:
    if not condition:
        raise SystemExit(failure)


@contextlib.contextmanager
def cluster(work: Path) -> Iterator[None]:
    """Start the daemons, and point this process's commands at them."""
    with contextlib.ExitStack() as held:
        free = [held.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(3)]
        ports = [each.getsockname()[1] for each in free]
    host = socket.gethostname().split(".")[0]
    text = _CONFIGURATION.format(host=host, ports=ports, work=work, cpus=_CPUS)
    (work / "slurm.conf").write_text(text)
    (key := work / "munge.key").write_bytes(secrets.token_bytes(64))
    key.chmod(0o600)
    for name in ("state", "n1", "n2", "tmp-n1", "tmp-n2"):
        (work / name).mkdir(exist_ok=True)
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    os.environ.update(_RANKS, SLURM_CONF=str(work / "slurm.conf"), PATH=path)
    files = (f"--{name}-file={work}/munge.{name}" for name in ("key", "pid", "seed"))
    munge = ["munged", "--foreground", "--force", f"--socket={work}/munge.socket", *files]
    nodes = (["slurmd", "-D", "-c", "-N", node] for node in ("n1", "n2"))
    with contextlib.ExitStack() as held:
        for command in (munge, ["slurmctld", "-D", "-c"], *nodes):
            daemon = held.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            held.callback(daemon.terminate)
            time.sleep(1)
        held.callback(wait_until, lambda: not call("squeue", "-h"), "the jobs had ended")
        held.callback(call, "scancel", "--me")
        wait_until(lambda: call("sinfo", "-h", "-p", "plain", "-o", "%D %t") == "2 idle\n", "start")
        yield


class Job:
    """A run of one of the scripts, with a rank on each node."""

    def __init__(self, work: Path, script: str, *to_sbatch: Any, options: list[Any]) -> None:
        where = "--parsable", "--nodes=2", f"--chdir={work}"
        self.id = call("sbatch", *where, *to_sbatch, JOBS / script, "cities.tsp", *options).strip()
        self.checkpoint, self._log = work / f"dmacs-{self.id}.h5", work / f"slurm-{self.id}.out"

    def field(self, name: str) -> str:
        return re.findall(rf"\b{name}=(\S+)", call("scontrol", "show", "job", self.id))[0]

    def has(self, name: str, value: str) -> bool:
        return self.field(name) == value

    @property
    def log(self) -> str:
        return self._log.read_text() if self._log.exists() else ""

    def rank(self, number: int) -> int:
        """Return the process of one of this job's ranks."""
        wanted = {f"SLURM_JOB_ID={self.id}".encode(), f"PMIX_RANK={number}".encode()}
        for file in Path("/proc").glob("[0-9]*/environ"):
            with contextlib.suppress(OSError):
                own = set(file.read_bytes().split(b"\0"))
                if wanted <= own and f"SLURM_CONF={os.environ['SLURM_CONF']}".encode() in own:
                    return int(file.parent.name)
        raise SystemExit(f"job {self.id} has no rank {number}")

    def saved(self) -> dict[str, Any]:
        return json.loads(call(*DMACS, "inspect", self.checkpoint, "--json"))

    def wait_for_save(self) -> None:
        wait_until(self.checkpoint.exists, f"job {self.id} saved:\n{self.log}", 120)

    def wait_for_end(self, state: str) -> None:
        wait_until(lambda: self.id not in call("squeue", "-h", "-o", "%i").split(), "the end")
        check(self.field("JobState") == state, f"job {self.id} is not {state}:\n{self.log}")

    def comes_back_and_is_stopped(self, title: str) -> None:
        """See it resume once and get further, and then end for good on its user's signal."""
        wait_until(lambda: "Resuming" in self.log, f"job {self.id} came back ({title})")
        before = self.saved()
        wait_until(lambda: self.saved()["iterations"] > before["iterations"], "it went on")
        call("scancel", "--signal=USR1", self.id)
        self.wait_for_end("COMPLETED")
        after, restarts = self.saved(), self.field("Restarts")
        check(after["stopped_by"] == "signal" and after["cost"] <= before["cost"], self.log)
        check(restarts == "1" and len(after["colonies"]) == 2, f"{restarts} restarts:\n{self.log}")
        row(title, f"Resumed at iteration {before['iterations']}; stopped at {after['iterations']}")


def _start(work: Path, title: str) -> None:
    heading(title, "Event", "Outcome")
    for file in [*work.glob("dmacs-*.h5"), *work.glob("slurm-*.out")]:  # Job numbers begin anew.
        file.unlink()
    call(*DMACS, "generate", "--size", 1000, "--output", work / "cities.tsp")


def requeue(work: Path, seeds: range) -> None:
    _start(work, "The wall time")
    with cluster(work):
        own = ["--threads", 2, "--history", "own.csv", "--json", *_ENDLESS]
        short = "--time=2", "--mem-per-cpu=1G"
        warned = Job(work, "requeue.slurm", *short, "--cpus-per-task=2", options=own)
        stuck = Job(work, "requeue.slurm", *short, options=_ENDLESS)
        stuck.wait_for_save()
        call("scancel", "--signal=STOP", stuck.id)  # It cannot answer the warning, and is killed.
        stuck.checkpoint.with_suffix(".h5.draft").write_text("as in mid-save")
        warned.comes_back_and_is_stopped("The warning before the limit")
        check(warned.log.count('"threads": 2') == 2, f"options are lost:\n{warned.log}")
        check((work / "own.csv").exists(), "--history is lost")
        stuck.comes_back_and_is_stopped("Killed at the limit, with a draft left")


def preemption(work: Path, seeds: range) -> None:
    _start(work, "Pre-emption")
    with cluster(work):
        modes = {"plain": "REQUEUE", "grace": "REQUEUE with a grace time", "cancel": "CANCEL"}
        jobs = [
            Job(work, "requeue.slurm", f"--partition={each}", options=_ENDLESS) for each in modes
        ]
        for job in jobs:
            job.wait_for_save()
        whole = "--partition=urgent", f"--ntasks={2 * _CPUS}", "--mem=1G", "--output=/dev/null"
        call("sbatch", *whole, "--wrap=sleep 1")
        for job, mode in zip(jobs, modes.values(), strict=True):
            wait_until(functools.partial(job.has, "Restarts", "1"), f"{mode} requeued it", 90)
        for job, mode in zip(jobs, modes.values(), strict=True):
            row(f"{mode}: saved as it was pre-empted", "yes" if "by a signal" in job.log else "no")
        for job, mode in zip(jobs, modes.values(), strict=True):
            job.comes_back_and_is_stopped(mode)


def ending(work: Path, seeds: range) -> None:
    _start(work, "Jobs that must not come back")
    with cluster(work):
        for script in ("solve.slurm", "requeue.slurm"):
            cases = {
                "A stop rule": (Job(work, script, options=["--iterations", 9]), "COMPLETED"),
                "Bad input": (Job(work, script, options=["--ants", 0]), "FAILED"),
                "`scancel`": (cancelled := Job(work, script, options=_ENDLESS), "CANCELLED"),
            }
            killed = Job(work, script, options=_ENDLESS)
            cases["A rank is killed"] = killed, "FAILED"
            killed.wait_for_save()
            os.kill(killed.rank(1), signal.SIGKILL)
            cancelled.wait_for_save()
            call("scancel", cancelled.id)
            for title, (job, state) in cases.items():
                job.wait_for_end(state)
                check(job.field("Restarts") == "0", job.log)
                row(f"{title}, {script}", state)


def shell(work: Path, seeds: range) -> None:
    _start(work, "The shell of `srun --pty bash`, with a task on each node")
    with cluster(work):
        solve = f"dmacs solve {work}/cities.tsp --iterations 3 --quiet"
        commands = {solve: 1, f"{solve} --ranks 2": 2, f"srun --overlap --mpi=pmix {solve}": 2}
        typed = "".join(
            f"{each} --output {work}/{n}.json </dev/null\n" for n, each in enumerate(commands)
        )
        srun = "srun --nodes=2 --ntasks=2 --mem=2G --mpi=pmix --pty bash --norc"
        terminal = ["script", "--quiet", "--command", srun, "/dev/null"]
        done = subprocess.run(
            terminal, input=typed + "exit\n", capture_output=True, text=True, timeout=120
        )
        for number, (command, ranks) in enumerate(commands.items()):
            result = work / f"{number}.json"
            check(result.exists() and json.loads(result.read_text())["ranks"] == ranks, done.stdout)
            row(f"`{command.replace(solve, 'dmacs solve')}`", counted(ranks, "rank"))


if __name__ == "__main__":
    benchmark(__doc__, [requeue, preemption, ending, shell], seeds=1)
