"""What a rank does as the colonies grow, on the emulator, and how long their save takes.

Each colony has one rank. Messages are those from rank to rank: a collective takes log C steps.
"""

import json
import os
import sys
import time
from pathlib import Path
from typing import Any

from harness import DMACS, benchmark, emulated, flags, heading, row, timed

from dmacs.checkpoint.draft import drafting
from dmacs.checkpoint.reader import open_matching
from dmacs.checkpoint.records import Outline

_COUNTS, _PROJECTED = (4, 16, 64), 1024
# Runs the command, and prints for each figure the most that any rank has.
_COUNTING = """
import collections, json, os, pickle, resource, sys
from dmacs.parallel.world import world
comm, tally = world(), collections.Counter()
from mpi4py import MPI
from dmacs.cli.main import main
from dmacs.parallel.mailbox import Mailbox
from dmacs.parallel.mpi import MpiComm
from dmacs.run import api
from dmacs.run.loop import Loop
def loads(data, *others):
    tally["bytes"] += len(data)
    return pickle.loads(data)
def counted(owner, name, count):
    real = getattr(owner, name)
    def call(*arguments):
        tally["messages"] += count(arguments, value := real(*arguments))
        return value
    setattr(owner, name, call)
MPI.pickle.__init__(pickle.dumps, loads)
for owner, name in ((Mailbox, "send"), (MpiComm, "send"), (MpiComm, "receive")):
    counted(owner, name, lambda *_: 1)
counted(Mailbox, "receive", lambda _, arrived: len(arrived))
counted(MpiComm, "exchange", lambda arguments, _: len(arguments[1]))
def files():
    return len(os.listdir("/proc/self/fd"))
def audit(event, arguments):
    if event == "open":
        tally["files"] = max(tally["files"], files() - at_the_start)
at_the_start, run = files(), api.run
sys.addaudithook(audit)
def reported(*arguments):
    result = run(*arguments)
    tally["memory"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    everyone = comm.allgather(dict(tally))
    names = "messages", "bytes", "memory", "files"
    comm.rank or print(json.dumps([max(each.get(name, 0) for each in everyone) for name in names]))
    return result
api.run = reported
main()
"""


def _cities(work: Path, size: int) -> Path:
    timed([*DMACS, "generate", "--size", size, "--output", path := work / f"{size}.tsp"])
    return path


def _counted(vcluster: Path, count: int, *command: Any) -> str:
    output = timed(
        [vcluster.resolve(), count, sys.executable, "-c", _COUNTING, *command, "--quiet"]
    )
    messages, size, memory, files = json.loads(output[1].splitlines()[0])
    return f"{messages}; {size / 1e6:.1f} MB; {memory / 1e6:.0f} MB; {files}"


def growth(work: Path, seeds: range, vcluster: Path) -> None:
    title = "The most on any rank: messages; received; memory; open files"
    heading(title, "Work", *(f"{count} colonies" for count in _COUNTS))
    path, light = _cities(work, 10_000), {"ants": 1, "iterations": 5, "construction": "replicated"}
    meeting = {"exchange_every": 1}
    cases: dict[str, dict[str, Any]] = {
        "`async`": light,
        "`sync`, `best`": meeting | {"exchange": "sync", "preset": "best", "iterations": 5},
        "`hypercube`": light | meeting | {"exchange": "hypercube"},
        "`fitness`": light | meeting | {"exchange": "fitness"},
        "`dissimilarity`": light | meeting | {"exchange": "dissimilarity"},
        "`none`, saving": light | {"exchange": "none", "checkpoint_every": 0.01},
    }
    for name, options in cases.items():
        cells = []
        for count in _COUNTS:
            saving = {"checkpoint": work / f"{count}.h5"} if "checkpoint_every" in options else {}
            own = flags(options | saving | {"colonies": count})
            cells.append(_counted(vcluster, count, "solve", path, *own))
        row(name, *cells)
    cells = [_counted(vcluster, n, "resume", work / f"{n}.h5", "--iterations=6") for n in _COUNTS]
    row("Its resume", *cells)


def _seconds_to_lay_out(checkpoint: Path, colonies: int, work: Path) -> float:
    """Time rank 0's own part in a save of so many colonies like the file's first, without data."""
    shapes: dict[str, Any] = {}
    with open_matching(checkpoint) as file:
        assert file
        group = file["colonies/0"]
        attributes = {name: value.item() for name, value in group.attrs.items()}
        attributes["parameters"] = attributes["parameters"].decode()
        group.visititems(lambda name, node: shapes.update({name: node}))
        shapes = {n: (d.shape, d.dtype.str) for n, d in shapes.items() if hasattr(d, "shape")}
    outlines = [Outline(attributes | {"number": n}, shapes, 1) for n in range(colonies)]
    start = time.perf_counter()
    with (work / "sparse.h5").open("w+b") as raw:
        with drafting(raw, has_other_writers=True) as draft:
            for outline in outlines:
                draft.add_colony(outline)
            for outline in outlines:
                draft.set_checksums(outline, dict.fromkeys(shapes, 0))
        os.fsync(raw.fileno())
    return time.perf_counter() - start


def save(work: Path, seeds: range, vcluster: Path) -> None:
    heading("The last save of 10⁵ cities, emulated: no disk time", "Colonies", "Save", "File")
    path, checkpoint = _cities(work, 100_000), work / "run.h5"
    options = {"construction": "replicated", "local_search": "none", "ants": 1, "exchange": "sync"}
    options |= {"iterations": 1, "checkpoint": checkpoint, "overwrite": True}
    for count in _COUNTS:
        run = emulated(vcluster, count, path, colonies=count, **options)
        row(
            count,
            f"{run['phases']['checkpoint']:.2f} s",
            f"{checkpoint.stat().st_size / 1e6:.0f} MB",
        )
    size = checkpoint.stat().st_size / count * _PROJECTED
    own = run["phases"]["checkpoint"] + _seconds_to_lay_out(checkpoint, _PROJECTED, work)
    row(f"{_PROJECTED}, projected", f"{own:.1f} s", f"{size / 1e6:.0f} MB")
    print(f"\nFor 20 s in all, the file system must take {size / (20 - own) / 1e9:.1f} GB/s.")


if __name__ == "__main__":
    benchmark(__doc__, [growth, save], seeds=1)
