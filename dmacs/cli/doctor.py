"""`dmacs doctor`."""

import json
import os
import platform
from typing import Any

import click

from dmacs.cli.options import json_option, run_options
from dmacs.cli.ranks import relaunch_on_ranks
from dmacs.colony.parameters import ANTS_PER_RANK
from dmacs.errors import InputError
from dmacs.messages import counted
from dmacs.opencl.devices import find_devices
from dmacs.parallel.comm import Comm
from dmacs.parallel.environment import allowed_cores, launch
from dmacs.parallel.launcher import find_launcher
from dmacs.parallel.network import messaging_layer, packets_sent
from dmacs.parallel.world import INSTALL_HINT, library_name, load_library, world
from dmacs.run.options.config import checked
from dmacs.version import VERSION


@click.command()
@run_options("ranks")
@json_option
def doctor(ranks: str | None, as_json: bool) -> None:
    """Check the MPI set-up and compile the kernels.

    Run it as you would run a job: under mpirun or srun, or with --ranks. It shows the MPI library,
    the hosts, their OpenCL devices, and the latency of the collective that construction waits for.
    """
    relaunch_on_ranks(checked({"ranks": ranks}))
    load_library()
    with world().private_copy() as comm:
        report = _report(comm)
    click.echo(json.dumps(report) if as_json else _describe(report))


def _report(comm: Comm) -> dict[str, Any]:
    import numba
    import numpy as np

    from dmacs.compiled.cache import cache_directory
    from dmacs.parallel.latency import allreduce_seconds
    from dmacs.problem.construction import KernelGroup
    from dmacs.run.warmup import all_kernels, ensure_compiled

    timing = KernelGroup("latency", lambda _: allreduce_seconds(Comm(), 1))
    compiling = ensure_compiled(comm, [*all_kernels(), timing])
    before = packets_sent()
    latency = allreduce_seconds(comm, ANTS_PER_RANK * comm.size) if comm.size > 1 else None
    sent = {port: count - before.get(port, 0) for port, count in packets_sent().items()}
    hosts: dict[str, list[dict[str, Any]]] = {}
    own = {"rank": comm.rank, "cores": allowed_cores(), "infiniband_packets": sent}
    own |= _opencl_devices()
    for host, member in comm.allgather((os.uname().nodename, own)):
        hosts.setdefault(host, []).append(member)
    started = launch()
    return {
        "version": VERSION,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "numba": numba.__version__,
        "mpi_library": library_name(),
        "launcher": started.launcher if started else find_launcher(),
        "messaging_layer": messaging_layer(),
        "ranks": comm.size,
        "hosts": hosts,
        "allreduce_microseconds": latency and latency * 1e6,
        "kernel_cache": str(cache_directory()),
        "compile_seconds": compiling,
    }


def _opencl_devices() -> dict[str, Any]:
    try:
        devices = find_devices()
    except InputError as error:
        return {"opencl_devices": [], "opencl_fault": str(error)}
    listed = [{k: v for k, v in each._asdict().items() if k != "handle"} for each in devices]
    return {"opencl_devices": listed, "opencl_fault": None}


def _device_line(index: int, device: dict[str, Any]) -> str:
    sizes = f"{counted(device['compute_units'], 'compute unit')}, {device['memory'] / 1e9:.1f} GB"
    line = "opencl:{index} is {name} ({type}, {platform}), ".format(index=index, **device)
    return line + sizes + ", no double precision" * (not device["has_doubles"])


def _describe(report: dict[str, Any]) -> str:
    latency, compiling = report["allreduce_microseconds"], report["compile_seconds"]
    rows = [
        ("dmacs", "{version} (Python {python}, NumPy {numpy}, numba {numba})".format(**report)),
        ("MPI", report["mpi_library"] or f"none, so one process only: {INSTALL_HINT}"),
        ("launcher", report["launcher"] or "none found"),
    ]
    if layer := report["messaging_layer"]:
        use = "in" if layer == "ucx" else "not in"
        rows.append(("transport", f"pml {layer}: UCX is {use} use"))
    for host, members in report["hosts"].items():
        cores = {core for member in members for core in member["cores"]}
        note = ": oversubscribed, so timings mean little" * (len(members) > len(cores))
        sharing = f"{counted(len(members), 'rank')} on {counted(len(cores), 'core')}"
        rows.append(("host", f"{host}, {sharing}{note}"))
        for port, packets in members[0]["infiniband_packets"].items():
            rows.append(("", f"InfiniBand port {port} sent {packets} packets during the timing"))
        devices = [_device_line(*each) for each in enumerate(members[0]["opencl_devices"])]
        rows += [("device", line) for line in devices or [f"none, as {members[0]['opencl_fault']}"]]
    rows += [
        ("Allreduce", f"{latency:.2f} µs" if latency else "not timed on one rank: try --ranks 2"),
        ("kernels", f"compiled in {compiling:.0f} s" if compiling else "compiled already"),
        ("cache", report["kernel_cache"]),
    ]
    return "\n".join(f"{label:<11}{text}" for label, text in rows)
