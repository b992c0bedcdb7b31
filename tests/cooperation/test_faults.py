"""Real kills under Open MPI's fault tolerance."""

import json
import os
import signal
import sys

import pytest

import dmacs as api
from tests.support import (
    DMACS,
    dmacs,
    in_process,
    mpich,
    mpirun,
    ranks_of,
    refusal,
    report,
    run,
    started,
    wait_until,
)


@pytest.mark.parametrize(
    ("colonies", "policy", "victims", "left"),
    [
        (4, "async", [2], 3),
        pytest.param(4, "async", [0, 1, 3], 1, marks=pytest.mark.drill),
        pytest.param(2, "async", [1], 2, marks=pytest.mark.drill),
        (2, "dissimilarity", [0], 2),
        pytest.param(4, "none", [0], 3, marks=pytest.mark.drill),
        pytest.param(1, "async", [0, 2], 1, marks=pytest.mark.drill),
        pytest.param(2, "focused", [0], 2, marks=pytest.mark.drill),
    ],
)
def test_the_survivors_finish(cities, tmp_path, colonies, policy, victims, left):
    path, tour = tmp_path / "a.h5", tmp_path / "a.tour"
    method = ["--preset", "best"] if policy == "focused" else ["--exchange", policy]
    options = ["--ranks", 4, "--colonies", colonies, *method, "--fault-tolerant"]
    files = ["--checkpoint", path, "--checkpoint-every", 0.05, "--output", tour, "--json"]
    with started([*DMACS, "solve", cities, *options, *files, "--time-limit", 80]) as process:
        wait_until(path.exists)
        ranks, before = ranks_of(process.pid), in_process("inspect", path)
        for victim in victims:
            os.kill(ranks[victim], signal.SIGKILL)
        wait_until(lambda: in_process("inspect", path)["ranks"] == 4 - len(victims))
        process.terminate()
        out, err = process.communicate(timeout=60)
    assert process.returncode == 0 and "Traceback" not in err, err
    result = json.loads(out)
    assert (result["lost_ranks"], len(result["colonies"])) == (victims, left)
    saved = in_process("inspect", path)
    assert in_process("check", cities, tour)["cost"] == result["cost"]
    assert len(saved["colonies"]) == colonies and all(
        c in saved["colonies"] for c in result["colonies"]
    )
    assert saved["cost"] <= before["cost"] and (
        policy == "none" or result["cost"] <= before["cost"]
    )
    assert api.resume(path, iterations=saved["iterations"] + 1).cost <= saved["cost"]


@pytest.mark.parametrize(
    ("place", "rank", "flags"),
    [
        ("lockstep.advance", 3, []),
        ("runahead.advance", 3, ["--construction=runahead", "--recombine"]),
        ("execute.write_outputs", 0, []),
        ("TspKind.prepare", 0, []),
    ],
)
@pytest.mark.drill
def test_a_rank_that_dies_in_mid_step(cities, place, rank, flags):
    # The last rank of a two-rank colony dies in the middle of a tour. Or rank 0 dies, either as
    # it is about to write the outputs or during set-up.
    code = f"""
import os
from dmacs.cli.main import main
from dmacs.tsp.ants import lockstep, runahead
from dmacs.tsp.kind import TspKind
from dmacs.run import execute
real, calls = {place}, []
def dying(*a):
    calls.append(0)
    if "advance" in "{place}":
        if len(calls) < 5:
            return real(*a)
        real(*a[:-1], 3)
    os.kill(os.getpid(), 9)
if os.environ["PMIX_RANK"] == "{rank}":
    {place} = staticmethod(dying)
main()
"""
    options = [*flags, "--colonies", 2, "--fault-tolerant", "--iterations", 30, "--json"]
    done = run(
        [*mpirun(4, "--with-ft", "ulfm"), sys.executable, "-c", code, "solve", cities, *options]
    )
    result = json.loads(done.stdout)
    assert result["lost_ranks"] == [rank]
    assert [colony["iterations"] for colony in result["colonies"]] == [30, 30]
    assert api.read(cities).cost(result["solution"]) == result["cost"]


@pytest.mark.parametrize(("colonies", "place"), [(1, "before"), (2, "after")])
@pytest.mark.drill
def test_a_users_rule_goes_on_after_a_rank_dies_in_it(cities, tmp_path, colonies, place):
    (tmp_path / "mine.py").write_text(f"""
import os, dmacs
def die(rule, place):
    if (rule.iteration, os.environ["PMIX_RANK"], place) == (5, "3", "{place}"):
        os.kill(os.getpid(), 9)
class Mine(dmacs.Rule):
    def __init__(self):
        self.kept = []
    def update(self):
        die(self, "before")
        self.kept = [*self.kept[-2:], self.iteration_best]
        die(self, "after")
        self.reset()
        for tour in self.kept:
            self.deposit(tour, 100)
""")
    rule, path = f"{tmp_path}/mine:Mine", tmp_path / "a.h5"
    options = ["--ranks", 4, "--colonies", colonies, "--fault-tolerant", "--iterations", 30]
    files = ["--checkpoint", path, "--trace", tmp_path / "a.csv"]
    result = report("solve", cities, "--algorithm", rule, *options, *files)
    assert (result["lost_ranks"], result["iterations"]) == ([3], 30)
    _, *rows = (tmp_path / "a.csv").read_text().splitlines()
    assert len(rows) >= 29 * colonies  # The loss interrupts an iteration of each.
    assert in_process("inspect", path)["cost"] == result["cost"]


def test_a_loss_that_shows_as_another_error_is_survived_but_another_error_is_not():
    code = """
import os, sys
from dmacs.parallel.world import world
comm = world()
from mpi4py import MPI
def work(group):
    if group.size == 3 and group.rank == 0 and sys.argv[1] == "dies":
        os.kill(os.getpid(), 9)
    if group.size == 3:
        raise MPI.Exception(MPI.ERR_OTHER)
    return group.size
try:
    print("left", comm.retry_after_failure(work))
except MPI.Exception:
    print("raised")
"""
    command = [*mpirun(3, "--with-ft", "ulfm"), sys.executable, "-c", code]
    assert run([*command, "dies"]).stdout.count("2") == 2
    assert run([*command, "lives"]).stdout.count("raised") == 3


def test_the_death_of_all_ranks_is_a_failure(cities, tmp_path):
    options = ["--ranks", 2, "--fault-tolerant", "--time-limit", 80, "--checkpoint", tmp_path / "a"]
    with started([*DMACS, "solve", cities, *options]) as process:
        wait_until((tmp_path / "a").exists)
        for rank in ranks_of(process.pid):
            os.kill(rank, signal.SIGKILL)
        assert "were killed" in process.communicate(timeout=60)[1] and process.returncode == 1


def test_it_is_refused_where_it_cannot_work(cities):
    command = ["solve", cities, "--fault-tolerant"]
    assert "at least 2 ranks" in refusal(*command)
    assert "--with-ft ulfm" in refusal(*command, under=mpirun(2))
    assert "needs Open MPI 5, and this is MPICH" in refusal(*command, "--ranks", 2, env=mpich()[1])


def test_it_is_refused_on_ucx_and_says_that_it_does_without(cities):
    command, launch = ["solve", cities, "--fault-tolerant"], mpirun(2, "--with-ft", "ulfm")
    ucx = {"OMPI_MCA_pml": "ucx", "OMPI_MCA_pml_ucx_tls": "any", "OMPI_MCA_pml_ucx_devices": "any"}
    ucx["UCX_TLS"] = "self,sm"
    assert "with OMPI_MCA_pml=ucx" in refusal(*command, "--ranks", 2, env=ucx)
    assert "with OMPI_MCA_pml=ucx" in refusal(*command, under=launch, env=ucx, timeout=30)
    unset = ["env", "-u", "OMPI_MCA_pml", *launch]
    assert dmacs(*command, "--iterations", 1, under=unset).stderr.count("may mean TCP") == 1
    assert "TCP" not in dmacs(*command, "--iterations", 1, "--ranks", 2).stderr
