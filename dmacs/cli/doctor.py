"""`dmacs doctor`."""

import json
import os
import platform
from typing import Any

import click

from dmacs.cli.options import json_option, run_options
from dmacs.cli.ranks import hand_over
from dmacs.colony.parameters import ANTS_PER_RANK
from dmacs.parallel.comm import Comm
from dmacs.parallel.environment import allowed_cores, launch
from dmacs.parallel.launcher import find_launcher
from dmacs.parallel.world import INSTALL_HINT, library_name, world
from dmacs.run.settings import make_settings
from dmacs.run.wording import counted
from dmacs.version import VERSION


@click.command()
@run_options("ranks")
@json_option
def doctor(ranks: str | None, as_json: bool) -> None:
    """Check the MPI set-up and compile the kernels.

    Run it as you would run a job: under mpirun or srun, or with --ranks. It shows the MPI library,
    the hosts, and the latency of the collective that construction waits for.
    """
    hand_over(make_settings({"ranks": ranks}).ranks)
    with world().guarded() as comm:
        report = _examine(comm)
    click.echo(json.dumps(report) if as_json else _describe(report))


def _examine(comm: Comm) -> dict[str, Any]:
    import numba
    import numpy as np

    from dmacs.parallel.cache import cache_directory
    from dmacs.parallel.latency import allreduce_seconds
    from dmacs.run.warmup import ensure_compiled

    compiling = ensure_compiled(comm)
    hosts: dict[str, list[dict[str, Any]]] = {}
    for rank, (host, cores) in enumerate(comm.allgather((os.uname().nodename, allowed_cores()))):
        hosts.setdefault(host, []).append({"rank": rank, "cores": cores})
    latency = allreduce_seconds(comm, ANTS_PER_RANK * comm.size) if comm.size > 1 else None
    started = launch()
    return {
        "version": VERSION,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "numba": numba.__version__,
        "mpi_library": library_name(),
        "launcher": started.launcher if started else find_launcher(),
        "ranks": comm.size,
        "hosts": hosts,
        "allreduce_microseconds": latency and latency * 1e6,
        "kernel_cache": str(cache_directory()),
        "compile_seconds": compiling,
    }


def _describe(report: dict[str, Any]) -> str:
    latency, compiling = report["allreduce_microseconds"], report["compile_seconds"]
    rows = [
        ("dmacs", "{version} (Python {python}, NumPy {numpy}, numba {numba})".format(**report)),
        ("MPI", report["mpi_library"] or f"none, so one process only: {INSTALL_HINT}"),
        ("launcher", report["launcher"] or "none found"),
    ]
    for host, members in report["hosts"].items():
        cores = {core for member in members for core in member["cores"]}
        note = ": oversubscribed, so timings mean little" * (len(members) > len(cores))
        sharing = f"{counted(len(members), 'rank')} on {counted(len(cores), 'core')}"
        rows.append(("host", f"{host}, {sharing}{note}"))
    rows += [
        ("Allreduce", f"{latency:.2f} µs" if latency else "not timed on one rank: try --ranks 2"),
        ("kernels", f"compiled in {compiling:.0f} s" if compiling else "compiled already"),
        ("cache", report["kernel_cache"]),
    ]
    return "\n".join(f"{label:<11}{text}" for label, text in rows)
