"""Run-ahead on real ranks."""

import contextlib
import json

import numpy as np
import pytest

import dmacs as api
from tests.launch import Launch
from tests.support import ROOT, mpich, report, script, write_instance


@pytest.fixture(scope="module")
def shapes(cities, tmp_path_factory):
    """Instances and options, among them matrices, fixed edges and lists that are soon used up."""
    matrix = tmp_path_factory.mktemp("shapes") / "directed.npy"
    large = write_instance(matrix.with_name("large.tsp"), 1700)  # Its bit sets have several parts.
    np.save(matrix, np.random.default_rng(1).integers(1, 99, (70, 70)))
    ends = {"start": 7, "end": 20}
    return [(large, {}), (large, {"candidates": 1}), (cities, ends), (matrix, ends)]


@pytest.mark.parametrize(("ranks", "algorithm"), [(2, "as"), (7, "acs")])
def test_without_local_updates_it_builds_the_tours_of_one_rank(launch, shapes, ranks, algorithm):
    """An ant must then know exactly what it would on one rank, wherever it has been handed."""
    common = {"algorithm": algorithm, "xi": 0, "ants": 9, "iterations": 4, "local_search": "none"}
    with contextlib.nullcontext(launch) if ranks == 2 else Launch(ranks) as launched:
        for path, own in shapes:
            result = launched.solve(path, ranks=ranks, construction="runahead", **common, **own)
            assert result.solution == api.solve(path, **common, **own).solution


_ITERATIONS = """
import json, sys, dmacs, numpy as np
from pathlib import Path
from dmacs.parallel.world import world
from dmacs.tsp.ants import runahead
from dmacs.colony.stages import SetUp
from dmacs.tsp.prepared import PreparedTsp
from tests.tsp.ants.test_colony import colony_on, iterate
prepared, found = PreparedTsp(dmacs.read(sys.argv[1]), SetUp(world())), []
for in_segments in (lambda *_: False, runahead.moves_in_segments):
    runahead.moves_in_segments = in_segments
    colony = colony_on(prepared, 1, world(), construction="runahead", ants=40, xi=0.01)
    comm, pheromone = colony.comm, colony.pheromone
    iterate(colony)
    before, calls = pheromone.tau.copy(), comm.collectives
    colony.construct(lambda: 0)
    parts = comm.allgather([colony.ants.own, pheromone.targets, before, pheromone.tau])
    tables = (np.vstack(each).tolist() for each in zip(*parts))
    found.append([comm.collectives - calls, colony.updates.tau0, *tables])
comm.rank or Path(sys.argv[2]).write_text(json.dumps(found))
"""


@pytest.fixture(scope="module")
def iterations(shapes):
    """An iteration's collectives, τ0, tours, targets and trails: in row blocks, and in segments."""
    large = shapes[0][0]
    script(5, _ITERATIONS, large, found := large.with_suffix(".json"), cwd=ROOT)
    return json.loads(found.read_text())


def test_segments_need_fewer_rounds_than_row_blocks(iterations):
    in_row_blocks, in_segments = (each[0] for each in iterations)
    assert in_segments < in_row_blocks / 1.5


def test_every_edge_gets_its_local_updates_in_both_directions(iterations):
    for _, tau0, tours, targets, before, after in iterations:
        times = np.zeros((1700, 1700))
        for tour in tours:
            assert sorted(tour) == list(range(1700))
            times[tour, np.roll(tour, 1)] += 1
        kept = 0.99 ** np.take_along_axis(times + times.T, np.array(targets), axis=1)
        assert np.allclose(after, tau0 + (np.array(before) - tau0) * kept, 1e-4, 0)
        assert not np.allclose(after, before, 0.1, 0)


def test_it_is_the_same_on_mpich(launch, cities):
    (launcher, library), options = mpich(), ["--construction=runahead", "--iterations=5"]
    theirs = report("solve", cities, *options, under=[launcher, "-n", 2], env=library, timeout=200)
    ours = launch.solve(cities, ranks=2, construction="runahead", iterations=5)
    assert theirs["solution"] == ours.solution
