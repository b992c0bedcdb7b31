"""Arrays that a host holds once, on real ranks. Some are told that they are on several hosts."""

import json
import sys

import numpy as np
import pytest

import dmacs as api
from tests.launch import Launch
from tests.support import ROOT, mpich, mpirun, run, script, write_instance

ALL_SHARED = "from dmacs.parallel import world; world.world()\n"
ALL_SHARED += "from dmacs.parallel import hosts, mpi, shared; mpi.SMALLEST_SHARED = 1\n"
ON_TWO_HOSTS = ALL_SHARED + "hosts.split_by_host = lambda raw: raw.Split(raw.rank % 2, raw.rank)\n"
_ARRAYS = """
import contextlib, glob, os, time
from unittest.mock import patch
import numpy as np
from dmacs.parallel.blocks import block
from dmacs.parallel.reporting import HaltedError, reporting_to
hosts._BYTES_AT_ONCE, shared._BYTES_PER_STEP = 1000, 5000
def mapped():
    while shared._closing:
        time.sleep(0.001)
    return [line for line in open("/proc/self/maps") if shared.DIRECTORY + "/#" in line]
for labels in ([0, 0, 0], [0, 0, 1], [0, 1, 0], [0, 1, 2]):
    hosts.split_by_host = lambda raw: raw.Split(labels[raw.rank], raw.rank)
    with world.world().private_copy() as comm:
        beside = [rank for rank in range(3) if labels[rank] == labels[comm.rank]]
        marks = comm.shared_empty((3,), np.int64)
        marks[comm.rank] = 7 + comm.rank
        comm.barrier()
        assert marks[beside].tolist() == [7 + rank for rank in beside]
        assert comm.sharers(marks[1:]).size == len(beside)
        for rows in (2, 1001):
            whole, own = np.arange(3.0 * rows).reshape(rows, 3), block(rows, 3, comm.rank)
            assert (comm.gathered(whole[own.start : own.stop], rows) == whole).all()
        value = comm.shared(None if comm.rank else {"table": whole, "name": "a"})
        heard, before = [], mapped()
        def listener(stage, done):
            heard.append(done)
            return 5 * (comm.rank == 2 and done >= 0.5)
        try:
            with reporting_to(listener):
                comm.shared_empty((20_000,), np.uint8)
        except HaltedError as halted:
            heard.append((halted.reason, halted.stage))
            assert mapped() == before
        assert heard == [0.25, 0.5, (5, "reserving memory")] * (len(set(labels)) < 3)
        with patch("os.posix_fallocate") as reserve:
            comm.shared_empty((12_345,), np.uint8)
        steps = comm.sharers(marks).allgather([call.args[1:] for call in reserve.call_args_list])
        reserved = sorted(at for own in steps for a, n in own for at in range(a, a + n))
        assert reserved == list(range(12_345)) * (len(set(labels)) < 3)
        assert all(line.endswith("(deleted)\\n") for line in mapped())
        assert bool(mapped()) == (len(set(labels)) < 3)
    assert (value["table"] == whole).all() and value["name"] == "a"
    del marks, value
    assert not mapped()
def is_open(path):
    with contextlib.suppress(OSError):
        return os.readlink(path).startswith(shared.DIRECTORY + "/#")
assert not any(map(is_open, glob.glob("/proc/self/fd/*")))
"""


def test_arrays_are_complete_on_every_host_have_no_name_and_go_with_their_last_user():
    script(3, ALL_SHARED + _ARRAYS)
    launcher, library = mpich()
    run([launcher, "-n", 3, sys.executable, "-c", ALL_SHARED + _ARRAYS], env=library)


def test_memory_that_is_being_freed_counts_as_free_and_the_exit_is_quiet():
    code = """
import os, sys, time, numpy as np
comm, close, freed = world.world(), shared._close, []
def slowly(pages, file):
    time.sleep(0.3)
    freed.append(file)
    close(pages, file)
kept = comm.shared_empty((99,), np.uint8)
shared._close, shared._free_bytes = slowly, lambda: 2**40 * len(freed)
del kept
os.kept = comm.shared_empty((99,), np.uint8)
assert comm.sharers(os.kept).size == 2
"""
    assert not script(2, ALL_SHARED + code).stderr


def test_a_run_can_be_halted_while_its_instance_is_copied_to_the_ranks():
    code = """
import dmacs, numpy as np, pytest
from dmacs.run import stages
shared._BYTES_PER_STEP, is_last = 1000, world.world().rank == 2
stages.StageListener.__call__ = lambda _, stage, done: 9 * ("copying" in stage and is_last)
with pytest.raises(dmacs.DmacsError, match="stopped while copying to the ranks"):
    dmacs.solve(dmacs.Tsp.from_matrix(np.ones((30, 30))))
"""
    script(3, ON_TWO_HOSTS + code)


def test_every_construction_finds_the_tours_of_one_rank(cities, tmp_path):
    np.save(legs := tmp_path / "legs.npy", np.random.default_rng(1).random((70, 70)))
    common = {"ants": 5, "iterations": 3}
    cases = [(cities, common | {"construction": "replicated", "metric": "manhattan", "end": 5})]
    cases += [
        (legs, common | {"open": True}),
        (cities, common | {"recombine": True}),
        (cities, common | {"preset": "best", "iterations": 22}),
    ]
    colonies = common | {"construction": "replicated", "colonies": 2, "exchange": "none"}
    with Launch(4, set_up=ON_TWO_HOSTS) as ranks:
        for path, options in cases:
            assert ranks.solve(path, **options).solution == api.solve(path, **options).solution
        first, second = ranks.solve(cities, **colonies).colonies
    assert first["cost"] == api.solve(cities, **colonies | {"colonies": 1}).cost != second["cost"]


def test_without_shared_memory_there_is_one_warning_and_the_same_tour(cities):
    code = """
import sys, dmacs
from unittest.mock import patch
def solve():
    options = {"construction": "replicated", "colonies": 2, "exchange": "none", "iterations": 2}
    return dmacs.solve(sys.argv[1], **options).solution
def full(*arguments):
    if world.world().rank == 3:
        raise OSError(28, "No space left on device")
expected = solve()
for name, value in (
    ("dmacs.parallel.shared._LEFT_FOR_MPI", 2**60),
    ("dmacs.parallel.shared.DIRECTORY", "/nowhere"),
    ("os.posix_fallocate", full),
    ("os.getpid", lambda: 2**30),
):
    with patch(name, value):
        assert solve() == expected
"""
    lines = script(4, ALL_SHARED + code, cities).stderr.splitlines()
    causes = "has only", "cannot be used", "is too small", "cannot open each other's"
    for line, cause in zip(lines, causes, strict=True):
        assert cause in line and line.endswith("each rank holds its own copy of the instance")


@pytest.mark.parametrize(("victim", "calls"), [(0, 3), (2, 40)], ids=["in set-up", "in the search"])
def test_the_survivors_of_a_rank_that_shared_their_memory_finish(tmp_path, victim, calls):
    code = f"""
import itertools, os
from dmacs.cli.main import main
gather, calls = hosts.Hosts.allgather_rows, itertools.count(2)
def dying(*arguments):
    if next(calls) == {calls} and world.world().rank == {victim}:
        os.kill(os.getpid(), 9)
    gather(*arguments)
hosts.Hosts.allgather_rows = dying
main()
"""
    points = write_instance(tmp_path / "a.tsp", 2500)
    options = ["--construction=replicated", "--fault-tolerant", "--iterations=25", "--json"]
    command = [*mpirun(3, "--with-ft", "ulfm"), sys.executable, "-c", ALL_SHARED + code]
    result = json.loads(run([*command, "solve", points, *options], cwd=ROOT).stdout)
    assert (result["lost_ranks"], result["iterations"]) == ([victim], 25)
    assert api.read(points).cost(result["solution"]) == result["cost"]


def test_no_thread_frees_pages_while_python_exits():
    code = """
import atexit, os, time
atexit.register(lambda: (held.clear(), print("exit", len(shared._closing), flush=True)))
from dmacs.parallel import shared
close, held = shared._close, [shared.Pages(-1, 4096) for _ in range(2)]
shared._close = lambda *a: (time.sleep(0.3), print("freed", flush=True), close(*a))
held[0].file, held[1].file = os.pipe()
held.pop()
"""
    assert run([sys.executable, "-c", code]).stdout == "freed\nexit 0\n"


def test_a_file_that_no_thread_frees_holds_up_neither_a_fork_nor_the_exit():
    code = """
import os, sys
from dmacs.parallel import shared
shared._closing.append(99)
shared._SECONDS_TO_CLOSE = 0.1
sys.exit(os.waitstatus_to_exitcode(os.wait()[1]) if os.fork() else len(shared._closing))
"""
    run([sys.executable, "-c", code], timeout=20)
