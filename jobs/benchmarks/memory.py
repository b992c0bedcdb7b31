"""The estimate of a run's memory, against the peak of the ranks' summed proportional set sizes."""

import contextlib
import json
import os
import signal
import subprocess
import time
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from harness import DMACS, Run, benchmark, family, flags, heading, row, solve, timed

import dmacs
from dmacs.colony.colony import RunOptions
from dmacs.colony.parameters import Parameters
from dmacs.problem.construction import RunShape
from dmacs.run.registry import construction_named
from dmacs.run.resources import host_memory

_LAST_ROUND = 9


def _proportional_size(pid: int) -> int:
    """Return the bytes of a rank, and 0 for a launcher or a process that has ended."""
    with contextlib.suppress(OSError, IndexError):
        if b"\0PMIX_RANK=" in b"\0" + Path(f"/proc/{pid}/environ").read_bytes():
            sizes = Path(f"/proc/{pid}/smaps_rollup").read_text()
            return 1024 * int(sizes.split("Pss:")[1].split()[0])
    return 0


def watched(action: str, path: Path, killed_after: float = np.inf, **options: Any) -> Run:
    """Solve or resume on several ranks, and look at their `memory` about five times a second."""
    peak, start, output = 0, time.perf_counter(), path.with_suffix(".json")
    command = [*DMACS, action, str(path), "--quiet", "--json", *flags(options)]
    with output.open("w") as file, subprocess.Popen(command, stdout=file) as process:
        while process.poll() is None:
            sizes = {pid: _proportional_size(pid) for pid in family(process.pid)}
            peak = max(peak, sum(sizes.values()))
            if time.perf_counter() - start > killed_after:
                for rank in filter(sizes.get, sizes):
                    with contextlib.suppress(ProcessLookupError):
                        os.kill(rank, signal.SIGKILL)
            time.sleep(0.2)
    measured = {"memory": peak, "wall": time.perf_counter() - start}
    if process.returncode and measured["wall"] < killed_after:
        raise subprocess.CalledProcessError(process.returncode, command)
    return json.loads(output.read_text() or "{}") | measured


def gigabytes(size: float) -> str:
    return f"{size / 1e9:.2f} GB"


def _estimate(path: Path, run: Run, options: dict[str, Any]) -> float:
    parameters, colonies = Parameters(**run["parameters"]), len(run["colonies"])
    shape = RunShape(parameters, run["ranks"] // colonies, run["threads"], 1)
    told = RunOptions(1, "checkpoint" in options, None, "lower_bound" in options)
    need = construction_named("tours", parameters.construction).memory(
        dmacs.read(path), shape, told
    )
    return host_memory([(rank % colonies, need) for rank in range(run["ranks"])], run["ranks"])


def _in_the_last_round(path: Path, options: dict[str, Any]) -> Run:
    """The estimate is for the largest population, which a run would take hours to reach."""
    solve(path, iterations=1, overwrite=True, **options)
    with h5py.File(options["checkpoint"], "r+") as file:
        for name, value in (("round", _LAST_ROUND), ("step", 0)):
            file["colonies/0"].attrs.modify(name, value)
    return watched("resume", options["checkpoint"], ranks=options["ranks"], iterations=4)


def estimate(work: Path, seeds: range) -> None:
    heading("Memory", "Cities", "Options", "Estimate", "Measured", "Error")
    np.save(
        matrix := work / "matrix.npy", np.random.default_rng(1).integers(999, size=(6000, 6000))
    )
    timed([*DMACS, "generate", "--size", 700_000, "--output", points := work / "random.tsp"])
    saved, replicated = {"checkpoint": work / "run.h5"}, {"construction": "replicated"}
    cases: list[tuple[Path, dict[str, Any]]] = [
        (points, {"ranks": 2}),
        (points, {"ranks": 4, "construction": "runahead", "local_search": "2opt"}),
        (points, {"ranks": 4, "ants": 8, "recombine": True, **replicated}),
        (points, {"ranks": 2, "algorithm": "as", "local_search": "2opt", **replicated}),
        (points, {"ranks": 4, "ants": 4, "colonies": 2, **replicated, **saved}),
        (points, {"ranks": 2, "threads": 2, "ants": 4, **replicated}),
        (points, {"ranks": 3, "ants": 3, "local_search": "lk", "time_limit": 30, **replicated}),
        (points, {"ranks": 2, "preset": "best", "construction": "focused", **saved}),
        (points, {"ranks": 4, "preset": "best", **saved}),
        (points, {"ranks": 2, "preset": "best", "lower_bound": True, "time_limit": 30}),
        (matrix, {"ranks": 4}),
    ]
    for path, options in cases:
        is_in_rounds = "preset" in options and "checkpoint" in options
        if is_in_rounds:
            run = _in_the_last_round(path, options)
        else:
            run = watched("solve", path, iterations=2, **options)
        guess = _estimate(path, run, options)
        shown = " ".join(flags(options)).replace(f"={saved['checkpoint']}", "")
        error = f"{guess / run['memory'] - 1:+.0%}"
        row(run["size"], f"`{shown}`", gigabytes(guess), gigabytes(run["memory"]), error)


if __name__ == "__main__":
    benchmark(__doc__, [estimate], seeds=1)
