"""Starting ranks with the launcher that belongs to the MPI library."""

import contextlib
import ctypes
import os
import shutil
import signal
import site
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from dmacs.errors import DmacsError
from dmacs.parallel import environment
from dmacs.parallel.environment import LAUNCH_DIRECTORY, OWN_LAUNCH
from dmacs.parallel.signals import catching_stop_signals
from dmacs.parallel.tolerance import has_ulfm
from dmacs.parallel.world import INSTALL_HINT, check_layer_for_ulfm, library_name

# Settings go through the environment, which other launchers and other versions ignore. Open MPI 5
# reads the PRTE names and Open MPI 4 their twins.
_ALWAYS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
}
# On one host: skip the second that probing for fabrics takes, and do not pin every job that is
# started this way to the same first cores.
_ONE_HOST = {
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
}
_OF_A_TASK = ("PMI_", "PMIX_RANK", "PMIX_NAMESPACE", "PMIX_SERVER_", "PMIX_DSTORE_", "PMIX_GDS_")


def find_launcher() -> str | None:
    """Return the launcher of the library that mpi4py loads: a wheel's comes before the PATH."""
    prefixes = [Path(sys.exec_prefix), Path(site.getuserbase()), Path(sys.base_exec_prefix)]
    if chosen := os.environ.get("MPI4PY_LIBMPI"):
        prefixes = [Path(chosen).parent.parent] if os.sep in chosen else []
    for prefix in prefixes:
        if any((prefix / "lib").glob("libmpi.*")) and (prefix / "bin/mpiexec").exists():
            return str(prefix / "bin/mpiexec")
    return shutil.which("mpiexec") or shutil.which("mpirun")


def run_ranks(
    ranks: int,
    module: str,
    arguments: Sequence[str],
    variables: Mapping[str, str],
    fault_tolerant: bool,
    note_signal: Callable[[], object] = int,
    while_waiting: Callable[[], object] | None = None,
) -> int:
    """Run `python -m module` on new ranks and return the exit status: 0, 1 or 2.

    A stop signal to this process asks the ranks to finish. A second Ctrl-C ends them at once.
    """
    launcher = find_launcher()
    if launcher is None:
        cause = "there is no mpiexec on the PATH" if library_name() else "MPI is not installed"
        raise DmacsError(f"cannot start {ranks} ranks, as {cause}: {INSTALL_HINT}")
    flags = ["--with-ft", "ulfm"] if fault_tolerant and has_ulfm() else []
    if flags:
        check_layer_for_ulfm()
    program = [sys.executable, "-P", "-m", module, *arguments]
    # The ranks of a killed launcher may still write in the folder while it is removed.
    with tempfile.TemporaryDirectory(prefix="dmacs-launch-", ignore_cleanup_errors=True) as folder:
        env = {**_environment(ranks), **variables, LAUNCH_DIRECTORY: folder}
        if not environment.may_span_hosts() and "=" not in sys.executable:
            # Open MPI 5 names its session directory by the launcher's process id, and fails to
            # start if a killed launcher left one of that name. The ranks keep the user's TMPDIR.
            # A shell would drop some variables, and `env` takes a path with "=" for one.
            env["TMPDIR"] = folder
            program = ["/usr/bin/env", f"TMPDIR={tempfile.gettempdir()}", *program]
        command = [launcher, *flags, "-n", str(ranks), *program]
        status = _supervise(command, env, Path(folder, "stop"), note_signal, while_waiting)
        reported = [int(file.suffix[1:]) for file in Path(folder).glob("status.*")]
    if reported and (flags or status in (0, 1, 2)):
        return max(reported)
    if status in (1, 2) or (status == 0 and environment.may_span_hosts()):
        return status
    killed = f"ranks were killed or crashed (the launcher's status is {status})"
    raise DmacsError(f"{killed}; running out of memory is one cause")


def exit_status(status: int) -> int:
    """Return the status that a rank should exit with, having tried to hand the true one to
    `run_ranks`. Launchers answer any but 0 with a banner that hides the message.
    """
    if file := environment.launch_file(f"status.{status}"):
        with contextlib.suppress(OSError):
            file.touch()
            return 0
    return status


def _environment(ranks: int) -> dict[str, str]:
    defaults = _ALWAYS if environment.may_span_hosts() else _ALWAYS | _ONE_HOST
    if not environment.may_span_hosts() and ranks > environment.idle_cores():
        # A rank that spins while its partner has no core stalls each collective for milliseconds.
        defaults = defaults | {"OMPI_MCA_mpi_yield_when_idle": "1"}
    env = defaults | dict(os.environ) | {OWN_LAUNCH: str(ranks)}
    if environment.is_in_srun_shell():
        # The ranks must not join the shell's step, and may need its cores for a step of their own.
        env = {name: value for name, value in env.items() if not name.startswith(_OF_A_TASK)}
        env.setdefault("SLURM_OVERLAP", "1")
    home = Path(__file__).parents[2]
    if home.name not in ("site-packages", "dist-packages"):  # A checkout that is not installed.
        paths = filter(None, [str(home), os.environ.get("PYTHONPATH")])
        env["PYTHONPATH"] = os.pathsep.join(paths)
    return env


def _supervise(
    command: list[str],
    env: dict[str, str],
    stop_file: Path,
    note_signal: Callable[[], object],
    while_waiting: Callable[[], object] | None,
) -> int:
    # The launcher gets its own session, because it answers Ctrl-C and SIGTERM by killing the ranks.
    # The stop request is a file, which unlike a signal cannot kill a rank that is still starting.
    children: list[subprocess.Popen[bytes]] = []
    interrupted = False

    def pass_on(number: int) -> None:
        nonlocal interrupted
        for child in children:
            if number == signal.SIGINT and stop_file.exists():
                interrupted = True
                child.terminate()
            elif environment.may_span_hosts():
                child.send_signal(signal.SIGUSR1)
        stop_file.touch()
        note_signal()

    with catching_stop_signals(pass_on):
        try:
            child = subprocess.Popen(
                command,
                env=env,
                stdin=subprocess.DEVNULL,
                start_new_session=True,
                preexec_fn=_end_with_parent(),
            )
        except OSError as error:
            raise DmacsError(f"cannot run {command[0]}: {error.strerror}") from None
        children.append(child)
        try:
            while while_waiting and child.poll() is None:
                while_waiting()
            status = child.wait()
        finally:
            child.terminate()
    if interrupted:  # The launcher and some ranks may report success, though the result is lost.
        raise DmacsError("interrupted")
    return status


def _end_with_parent() -> Callable[[], None] | None:
    if sys.platform != "linux":
        return None
    prctl, set_parent_death_signal = ctypes.CDLL(None).prctl, 1
    return lambda: prctl(set_parent_death_signal, int(signal.SIGTERM))
