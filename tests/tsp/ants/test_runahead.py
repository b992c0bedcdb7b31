"""Run-ahead on real ranks."""

import json

import numpy as np
import pytest

import dmacs as api
from tests.support import ROOT, batch, mpich, report, script, write_instance


@pytest.fixture(scope="module")
def shapes(cities, tmp_path_factory):
    """Instances and options, among them matrices, fixed edges and lists that are soon used up."""
    matrix = tmp_path_factory.mktemp("shapes") / "directed.npy"
    large = write_instance(matrix.with_name("large.tsp"), 1700)  # Its bit sets have several parts.
    np.save(matrix, np.random.default_rng(1).integers(1, 99, (70, 70)))
    ends = {"start": 7, "end": 20}
    return [(large, {}), (large, {"candidates": 1}), (cities, ends), (matrix, ends)]


@pytest.mark.parametrize("ranks", [2, 7])
def test_without_local_updates_it_builds_the_tours_of_one_rank(shapes, ranks):
    """An ant must then know exactly what it would on one rank, wherever it has been handed."""
    common = {"algorithm": "as", "ants": 9, "iterations": 4, "local_search": "none"}
    calls = [("solve", path, common | own | {"construction": "runahead"}) for path, own in shapes]
    for (path, own), result in zip(shapes, batch(ranks, calls), strict=True):
        assert result["solution"] == api.solve(path, **common, **own).solution


_TWO_ITERATIONS = """
import json, numpy as np
from dmacs.parallel.world import world
from tests.tsp.ants.test_colony import iterate, new_colony
colony, _ = new_colony(2000, 1, world(), construction="runahead", ants=32, xi=0.01)
comm, pheromone, found = colony.comm, colony.pheromone, []
for iteration in range(2):
    before, calls = pheromone.tau.copy(), comm.collectives
    colony.construct(lambda: 0)
    parts = comm.allgather([colony.ants.own, pheromone.targets, before, pheromone.tau])
    found.append([comm.collectives - calls, *(np.vstack(each).tolist() for each in zip(*parts))])
    iterate(colony)
comm.rank or print(json.dumps(found))
"""


@pytest.fixture(scope="module")
def iterations():
    """The collectives, tours, targets and trails, in the row blocks and then on copies."""
    return json.loads(script(4, _TWO_ITERATIONS, cwd=ROOT).stdout)


def test_every_edge_gets_its_local_updates_in_both_directions(iterations):
    for _, tours, targets, before, after in iterations:
        times = np.zeros((2000, 2000))
        for tour in tours:
            assert sorted(tour) == list(range(2000))
            times[tour, np.roll(tour, 1)] += 1
        kept = 0.99 ** np.take_along_axis(times + times.T, np.array(targets), axis=1)
        assert np.allclose(after, 1 / 2000 + (np.array(before) - 1 / 2000) * kept, 1e-5, 0)


def test_it_is_the_same_on_mpich(cities):
    (launcher, library), options = mpich(), ["--construction=runahead", "--iterations=5"]
    theirs = report("solve", cities, *options, under=[launcher, "-n", 2], env=library, timeout=200)
    assert theirs["solution"] == report("solve", cities, *options, "--ranks=2")["solution"]
