"""Kill runs again and again, and see that they end as if they had never stopped. Time a save."""

import contextlib
import os
import random
import signal
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import click
from harness import DMACS, family, flags, hard_packing, heading, row, shuffled, solve, timed

import dmacs
from dmacs.run.resume import describe_checkpoint, open_run

ENDLESS = {"iterations": 10**9, "checkpoint_every": 0.005, "quiet": True}
_MOST_RANKS = 4


class Case(NamedTuple):
    options: dict[str, Any]
    is_exact: bool = True
    fewest_ranks: int = 1  # With fewer, some colonies would wait, and the run take another course.


_THREE = {"colonies": 3, "ants": 2}
_PACKING = {"problem": "binpacking", "ants": 4, "local_search": "none"}
CASES = {
    "lockstep": Case({"ants": 6}),
    "async": Case(_THREE, is_exact=False),
    "replicated": Case({"construction": "replicated", "algorithm": "mmas", "ants": 6}),
    "runahead": Case({"construction": "runahead", "ants": 6}, is_exact=False),
    "focused": Case({"preset": "best", "ants": 8}),
    "partitioned": Case({"construction": "partitioned", "ants": _MOST_RANKS}),
    "packing": Case(_PACKING),
    "split": Case(_PACKING | {"construction": "split"}),
    "sync": Case(
        {"preset": "best", "colonies": 2, "ants": 4, "exchange": "sync", "exchange_every": 2},
        fewest_ranks=2,
    ),
    "dissimilarity": Case(
        _THREE | {"exchange": "dissimilarity", "exchange_every": 2}, fewest_ranks=3
    ),
}


def kill_after_a_save(command: list[str], checkpoint: Path, delay: float) -> None:
    def stamp() -> int:
        return checkpoint.stat().st_mtime_ns if checkpoint.exists() else 0

    before, deadline = stamp(), time.monotonic() + 120
    scratch = {
        "TMPDIR": str(checkpoint.parent),
        "OMPI_MCA_btl_sm_backing_directory": str(checkpoint.parent),
    }
    quiet: Any = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, **quiet, env=os.environ | scratch) as process:
        try:
            while stamp() == before:
                if process.poll() is not None or time.monotonic() > deadline:
                    raise click.ClickException(f"no save came from {command}")
                time.sleep(0.002)
            time.sleep(delay)
        finally:
            for pid in reversed(family(process.pid)):
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)


def _course(result: dmacs.Result) -> Any:
    history = [(entry.iteration, entry.cost) for entry in result.history]
    return result.solution, result.colonies, history


def _kill_often(work: Path, name: str, count: int) -> None:
    """Each resume has another number of ranks than the run before it."""
    case, chance, checkpoint = CASES[name], random.Random(name), work / f"{name}.h5"
    instance = hard_packing(work) if "problem" in case.options else work / "cities.tsp"
    command = ["solve", str(instance), *flags(case.options | {"checkpoint": checkpoint})]
    colonies = ranks = case.options.get("colonies", 1)
    in_mid_save, cost = 0, float("inf")
    for _ in range(count):
        launch = [*DMACS, *command, *flags(ENDLESS | {"ranks": ranks})]
        kill_after_a_save(launch, checkpoint, chance.uniform(0, 0.2))
        in_mid_save += Path(f"{checkpoint}.draft").exists()
        with open_run(checkpoint) as reader:
            state = describe_checkpoint(reader)  # It raises on any damage.
        if len(state["colonies"]) != colonies or state["cost"] > cost:
            raise click.ClickException(f"{name}: a colony or the best solution is lost")
        command, cost = ["resume", str(checkpoint)], state["cost"]
        ranks = chance.choice([n for n in range(case.fewest_ranks, _MOST_RANKS + 1) if n != ranks])
    end: dict[str, Any] = {"iterations": state["iterations"] + 3, "ranks": colonies}
    resumed, verdict = dmacs.resume(checkpoint, **end), "not promised"
    if case.is_exact:
        if _course(resumed) != _course(dmacs.solve(instance, **case.options, **end)):
            raise click.ClickException(f"{name}: the killed run took another course")
        verdict = "yes"
    row(name, count, in_mid_save, resumed.iterations, verdict)


def kills(work: Path, count: int, names: tuple[str, ...]) -> None:
    heading(
        "Random kills", "Run", "Kills", "In mid-save", "Iterations", "Same solution and history"
    )
    timed([*DMACS, "generate", "--size", 5000, "--output", work / "cities.tsp"])
    for name in names or CASES:
        _kill_often(work, name, count)


def cost(work: Path) -> None:
    heading("Saving mona-lisa100K", "Ranks", "One save", "Of 60 s", "File")
    instance, checkpoint = shuffled("mona-lisa100K", 1, work), work / "mona.h5"
    for ranks in (1, 2):
        run = solve(instance, iterations=2, ranks=ranks, checkpoint=checkpoint, overwrite=True)
        seconds = (
            run["phases"]["checkpoint"] / 2
        )  # One save after the first iteration, one at the end.
        row(
            ranks,
            f"{seconds:.2f} s",
            f"{seconds / 60:.2%}",
            f"{checkpoint.stat().st_size / 1e6:.0f} MB",
        )


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(["kills", "cost"]))
@click.option("--kills", "count", default=100, show_default=True, help="Of each run.")
@click.option("--run", "names", multiple=True, type=click.Choice(list(CASES)))
def main(parts: tuple[str, ...], count: int, names: tuple[str, ...]) -> None:
    timed([*DMACS, "doctor"])
    with tempfile.TemporaryDirectory() as work:
        if not parts or "cost" in parts:
            cost(Path(work))
        if not parts or "kills" in parts:
            kills(Path(work), count, names)


if __name__ == "__main__":
    main()
