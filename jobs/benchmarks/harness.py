"""What the benchmarks share: shuffled instances, timed processes and Markdown tables."""

import contextlib
import csv
import inspect
import json
import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean
from typing import Any

import click
import numpy as np

import dmacs
from dmacs.problem.best_known import gap_percent
from dmacs.run.registry import kind_named
from dmacs.tsp.files.tsplib import format_instance

DATA = Path(os.environ.get("DMACS_DATA", Path(__file__).parents[3] / "shared/data"))
DMACS = [sys.executable, "-m", "dmacs"]
TCP_ON_LOOPBACK = {"OMPI_MCA_btl": "self,tcp", "OMPI_MCA_btl_tcp_if_include": "lo"}

# The fields of `--json`, with `wall` for the time of the whole process.
Run = dict[str, Any]


def shuffled(name: str, seed: int, directory: Path) -> Path:
    """Write a benchmark instance with its cities in a random order."""
    problem = dmacs.read(next(DATA.glob(f"*/{name}.*tsp*")))
    path = directory / f"{name}-{seed}.tsp"
    order = np.random.default_rng(seed).permutation(problem.size)
    ids = np.arange(1, problem.size + 1)
    if problem.coordinates is not None:
        copy = dmacs.Tsp.from_coordinates(
            problem.coordinates[order], metric=problem.metric.name, name=name, ids=ids
        )
        path.write_text(format_instance(copy, "shuffled"))
    elif problem.matrix is not None:
        head = f"NAME: {name}\nDIMENSION: {problem.size}\n"
        head += "EDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION"
        np.savetxt(path, problem.matrix[np.ix_(order, order)], "%d", header=head, comments="")
    return path


def hard_packing(directory: Path) -> Path:
    """Write 500 items of which no packing meets the lower bound, so that no run ends early."""
    sizes, path = np.random.default_rng(1).integers(250, 500, 500), directory / "sizes.txt"
    path.write_text("\n".join(map(str, [len(sizes), 1000, *sizes])))
    return path


def timed(
    command: Sequence[Any], variables: Mapping[str, str] = {}, directory: Path | None = None
) -> tuple[float, str]:
    """Run a command, and return its wall time and its standard output."""
    start = time.perf_counter()
    done = subprocess.run(
        list(map(str, command)),
        env={**os.environ, **variables},
        cwd=directory,
        stdout=subprocess.PIPE,
        text=True,
        check=True,
        timeout=3600,
    )
    return time.perf_counter() - start, done.stdout


def family(pid: int) -> list[int]:
    """Return a process and all its descendants."""
    children = []
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        with contextlib.suppress(OSError):
            children += listing.read_text().split()
    return [pid, *(member for child in children for member in family(int(child)))]


def warm_up(python: Path) -> None:
    """Compile an install's kernels, and its bytecode, which pip leaves out for a checkout."""
    package = timed([python, "-P", "-c", "import dmacs; print(*dmacs.__path__)"])[1].strip()
    timed([python, "-m", "compileall", "-q", package])
    timed([python, "-P", "-m", "dmacs", "doctor"])


def flags(options: Mapping[str, Any]) -> list[str]:
    """Turn keywords into command-line options."""
    pairs = (("--" + name.replace("_", "-"), value) for name, value in options.items())
    return [flag if value is True else f"{flag}={value}" for flag, value in pairs]


def solve(path: Path, variables: Mapping[str, str] = {}, **options: Any) -> Run:
    """Run `dmacs solve` as a process of its own."""
    wall, output = timed([*DMACS, "solve", path, "--json", "--quiet", *flags(options)], variables)
    return json.loads(output) | {"wall": wall}


def read_history(path: Path) -> list[tuple[float, float]]:
    """Return the seconds and the cost of each improvement in a file of `--history`."""
    rows = csv.DictReader(path.read_text().splitlines())
    return [(float(each["seconds"]), float(each["cost"])) for each in rows]


def emulated(vcluster: Path, ranks: int, path: Path, **options: Any) -> Run:
    """Run `dmacs solve` on the emulator's ranks."""
    launch = [vcluster.resolve(), ranks, Path(sys.executable).with_name("dmacs")]
    return json.loads(timed([*launch, "solve", path, "--json", "--quiet", *flags(options)])[1])


def in_pairs(calls: Iterable[Callable[[], Run]]) -> list[Run]:
    """Make some runs, two at a time."""
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(lambda call: call(), calls))


def run_acotsp(binary: Path, path: Path, seed: int, tours: int, options: str) -> Run:
    """Run ACOTSP with 3-opt and lists of 20, for a number of tours."""
    common = f"-a 1 -b 2 -g 20 -k 20 -l 3 -r 1 -s {tours} -t 0.001 --quiet --seed {seed}"
    command = [binary.resolve(), "-i", path, *common.split(), *options.split()]
    wall, output = timed(command, directory=path.parent)
    return peer_run(path, wall, int(re.findall(r"try 0, Best (\d+)", output)[-1]))


def best_known(problem: Any) -> Any:
    """Return the best published cost of a benchmark instance."""
    return kind_named(problem.kind).best_known(problem)


def peer_run(path: Path, wall: float, cost: int) -> Run:
    """Describe another program's run in the fields of ours."""
    gap = gap_percent(cost, best_known(dmacs.read(path)))
    return {"wall": wall, "cost": cost, "gap_percent": gap}


def average(runs: Iterable[Run], field: str) -> float:
    """Return the mean of one field."""
    return mean(run[field] for run in runs)


def time_and_gap(runs: Sequence[Run]) -> str:
    """Write the mean wall time and the mean gap."""
    return f"{average(runs, 'wall'):.1f} s, {average(runs, 'gap_percent'):.3f}%"


def heading(title: str, *columns: str) -> None:
    """Start a Markdown table."""
    print(f"\n### {title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


def row(*cells: Any) -> None:
    """Add a row to the table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def benchmark(description: str | None, parts: Sequence[Callable[..., None]], seeds: int) -> None:
    """Be a command that runs the named parts, or all.

    A part takes a scratch directory, the seeds, and the paths of the peers that it names.
    """
    by_name = {part.__name__: part for part in parts}
    needs = {name: list(inspect.signature(part).parameters)[2:] for name, part in by_name.items()}

    @click.command(help=description)
    @click.argument("names", nargs=-1, type=click.Choice(list(by_name)))
    @click.option("--seeds", default=seeds, show_default=True)
    def main(names: tuple[str, ...], seeds: int, **peers: Path | None) -> None:
        for name in names or by_name:
            if missing := [peer for peer in needs[name] if not peers[peer]]:
                raise click.UsageError(f"the part `{name}` needs --{missing[0]}")
        warnings.filterwarnings("error", ".*on_signal=")  # A signal ends more than the one run.
        warm_up(Path(sys.executable))
        with tempfile.TemporaryDirectory() as work:
            for name in names or by_name:
                by_name[name](Path(work), range(1, seeds + 1), *map(peers.get, needs[name]))

    for peer in sorted({peer for wanted in needs.values() for peer in wanted}):
        main = click.option(f"--{peer}", type=Path, help="The path of that peer's binary.")(main)
    main()
