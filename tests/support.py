"""Running the product as a user does. Every launch has a timeout."""

import contextlib
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import pytest
from click.testing import CliRunner

from dmacs.cli.main import cli
from dmacs.parallel.launcher import find_launcher
from dmacs.tsp.files.tsplib import format_instance
from dmacs.tsp.generate import GENERATORS

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("DMACS_DATA", ROOT.parent / "shared/data"))
RELEASED = ROOT / "tests/promises/ef24940"
DMACS = [sys.executable, "-m", "dmacs"]
TCP = {"OMPI_MCA_btl": "self,tcp", "OMPI_MCA_btl_tcp_if_include": "lo"}
NO_MPI = {"MPI4PY_LIBMPI": "/nowhere/libmpi.so"}
_OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,sm",
}
SELDOM_COLLECTING = "import atexit, gc; gc.set_threshold(100_000); atexit.register(gc.freeze)\n"


def mpirun(ranks, *flags):
    return [find_launcher(), "--oversubscribe", *flags, "-n", ranks]


def mpich():
    """Return MPICH's launcher, and the variables that make mpi4py load its library."""
    prefix = Path(sys.prefix, "mpich")
    if not prefix.is_dir():
        pytest.skip("MPICH is not installed: `make test` does that")
    return prefix / "bin/mpiexec", {"MPI4PY_LIBMPI": str(prefix / "lib/libmpi.so.12")}


@contextlib.contextmanager
def started(command, env=None, **options):
    """Start a process, and see that it is gone afterwards."""
    with _launcher_defaults(command) as defaults:
        process = subprocess.Popen(
            list(map(str, command)),
            env={**defaults, **os.environ, **(env or {})},
            **{"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
            | options,
            text=True,
        )
        try:
            yield process
        finally:
            if process.poll() is None:
                for pid in [*descendants(process.pid), process.pid]:
                    with contextlib.suppress(ProcessLookupError):
                        os.kill(pid, 9)
            process.communicate(timeout=30)


@contextlib.contextmanager
def _launcher_defaults(command):
    if not any("mpiexec" in str(word) for word in command):
        yield {}
        return
    # Tests kill launchers, whose files would stop a later one that has the same process id.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        yield _OPEN_MPI | {"PRTE_MCA_prte_tmpdir_base": folder}


def run(command, status=0, timeout=90, env=None, **options):
    with started(command, env, **options) as process:
        out, err = process.communicate(timeout=timeout)
    assert status is None or process.returncode == status, err
    return subprocess.CompletedProcess(command, process.returncode, out, err)


def dmacs(*arguments, under=(), **options):
    return run([*under, *DMACS, *arguments], **options)


def report(*arguments, **options):
    return json.loads(dmacs(*arguments, "--json", **options).stdout)


def in_process(*arguments):
    """Return the report of a command that needs no ranks, without the cost of starting Python."""
    done = CliRunner().invoke(cli, [*map(str, arguments), "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def script(ranks, code, *arguments, **options):
    """Run Python code on real ranks."""
    return run(
        [*mpirun(ranks), sys.executable, "-c", SELDOM_COLLECTING + code, *arguments], **options
    )


def refusal(*arguments, status=2, **options):
    """Return the one message that a failing command gives."""
    done = dmacs(*arguments, status=status, **options)
    errors = [line for line in done.stderr.splitlines() if line.startswith("dmacs: error:")]
    assert len(errors) == 1 and "Traceback" not in done.stderr and not done.stdout, done.stderr
    return errors[0]


def read_with_warnings(read, content, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        problem = read(content, **options)
    return problem, [str(each.message) for each in caught]


def advised(message):
    """Return each choice of options that a warning or a refusal names, as keywords."""
    choices = re.split(r",? or ", re.split(r"[;:] give ", message)[-1])
    pairs = (re.findall(r"--([a-z-]+) ('[^']*'|\S*[^\s,])", each) for each in choices)
    return [{a.replace("-", "_"): shlex.split(b)[0] for a, b in each} for each in pairs if each]


def confirmed(messages):
    """Return the options that confirm the guesses in some warnings."""
    return {name: value for message in messages for name, value in advised(message)[0].items()}


def write_instance(path, size, kind="random", seed=1):
    path.write_text(format_instance(*GENERATORS[kind](size, seed)))
    return path


def descendants(pid):
    found = []
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        with contextlib.suppress(OSError):
            for child in map(int, listing.read_text().split()):
                found += [child, *descendants(child)]
    return found


def wait_until(condition, timeout=60):
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)
    return value


def ranks_of(pid):
    """Return the process ids of the ranks below a launcher, in rank order."""
    found = {}
    for child in descendants(pid):
        for entry in Path(f"/proc/{child}/environ").read_bytes().split(b"\0"):
            if entry.startswith(b"PMIX_RANK="):
                found[int(entry.partition(b"=")[2])] = child
    return [found[rank] for rank in sorted(found)]


def course(result):
    """Return what two runs that took the same course have in common."""
    return result.solution, [(entry.iteration, entry.tours, entry.cost) for entry in result.history]


def essence(result):
    """Return the course of a run, and what each colony did."""
    return course(result), result.colonies, result.tours
