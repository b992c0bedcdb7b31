"""Run-ahead on real ranks."""

import json

import numpy as np
import pytest

import dmacs as api
from tests.support import ROOT, batch, mpich, report, script


@pytest.fixture(scope="module")
def shapes(cities, tmp_path_factory):
    """Instances and options, among them matrices, fixed edges and lists that are soon used up."""
    matrix = tmp_path_factory.mktemp("shapes") / "directed.npy"
    np.save(matrix, np.random.default_rng(1).integers(1, 99, (70, 70)))
    ends = {"start": 7, "end": 20}
    return [(cities, {}), (cities, {"candidates": 1}), (cities, ends), (matrix, ends)]


@pytest.mark.parametrize("ranks", [2, 7])
def test_without_local_updates_it_builds_the_tours_of_one_rank(shapes, ranks):
    """An ant must then know exactly what it would on one rank, wherever it has been handed."""
    common = {"algorithm": "as", "ants": 9, "iterations": 4, "local_search": "none"}
    calls = [("solve", path, common | own | {"construction": "runahead"}) for path, own in shapes]
    for (path, own), result in zip(shapes, batch(ranks, calls), strict=True):
        assert result["solution"] == api.solve(path, **common, **own).solution


def test_every_edge_gets_its_local_updates_in_both_directions():
    code = """
import json, numpy as np
from dmacs.parallel.world import world
from tests.tsp.ants.test_colony import new_colony
colony, _ = new_colony(90, 1, world(), construction="runahead", candidates="all", ants=7, xi=0.1)
colony.pheromone.evaporate(0.0, 1.0)
colony.construct(lambda: 0)
parts = colony.comm.allgather([colony.ants.own, colony.pheromone.tau[:, :90]])
colony.comm.rank or print(json.dumps([np.concatenate(each).tolist() for each in zip(*parts)]))
"""
    tours, tau = json.loads(script(4, code, cwd=ROOT).stdout)
    times = np.zeros((90, 90))
    for tour in tours:
        assert sorted(tour) == list(range(90))
        times[tour, np.roll(tour, 1)] += 1
    assert np.array(tau) == pytest.approx(1 / 90 + 89 / 90 * 0.9 ** (times + times.T), rel=1e-5)


def test_it_is_the_same_on_mpich(cities):
    (launcher, library), options = mpich(), ["--construction=runahead", "--iterations=5"]
    theirs = report("solve", cities, *options, under=[launcher, "-n", 2], env=library, timeout=200)
    assert theirs["solution"] == report("solve", cities, *options, "--ranks=2")["solution"]
