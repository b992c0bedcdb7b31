"""The ascent, the α-values and the bound on real ranks, against those of one."""

import pytest

import dmacs as api
from dmacs.tsp.bound import held_karp
from dmacs.tsp.generate import random_points
from tests.launch import Launch
from tests.parallel.test_shared import ON_TWO_HOSTS
from tests.support import ROOT, script

_ASCENTS = """
import numpy as np
from dmacs import Tsp
from dmacs.colony.stages import SetUp
from dmacs.parallel.comm import Comm
from dmacs.tsp.bound import ascent
from dmacs.tsp.bound.exact_tree import held_karp_bound
from dmacs.tsp.generate import clustered_points, grid_points
from dmacs.tsp.prepared import PreparedTsp
random = np.random.default_rng(1)
real = Tsp.from_coordinates(random.random((300, 2)))
ties = Tsp.from_coordinates(grid_points(400, 1)[0].coordinates[:300], metric="EUC_2D")
problems = [clustered_points(700, 1)[0], ties, real.with_ends(end=3)]
problems += [real.with_fixed_edges([(1, 2), (2, 9)]), Tsp.from_matrix(random.random((60, 60)))]
def outcome(comm, prepared):
    run = ascent.Ascent(comm, prepared.space, prepared.near, prepared.greedy_tour)
    run.run(24)
    lists = comm.gathered(run.nearest(5), prepared.size)
    return run.penalty.tolist(), lists.tolist(), held_karp_bound(comm, prepared.space, run.penalty)
with world.world().private_copy() as comm:
    for problem in problems:
        prepared = PreparedTsp(problem, SetUp(Comm()))
        for ascent._EXACT_UP_TO in (0, 1000):
            alone = outcome(Comm(), prepared)
            assert outcome(comm, prepared) == alone and any(alone[0]), problem
"""


def test_ranks_find_the_penalties_the_lists_and_the_bound_of_one():
    script(3, ON_TWO_HOSTS + _ASCENTS, cwd=ROOT, timeout=200)


def test_colonies_make_one_ascent_and_take_it_up_on_resume(cities, tmp_path):
    code = """
from dmacs.tsp.bound import held_karp
held_karp.ALWAYS_BOUNDED = held_karp._SHARED_FROM = 0
held_karp.ascent_steps = lambda *_: 60
sizes, init = [], held_karp.Ascent.__init__
def counting(self, comm, *others):
    sizes.append(comm.size)
    assert sizes == [3]
    init(self, comm, *others)
held_karp.Ascent.__init__ = counting
"""
    options = {"local_search": "lk", "ants": 1, "lower_bound": True, "iterations": 1}
    both = {"colonies": 2, "exchange": "none", "checkpoint": tmp_path / "a.h5"}
    with Launch(3, set_up=code) as ranks:
        solved = ranks.solve(cities, **options, **both)
        resumed = ranks.resume(tmp_path / "a.h5", iterations=2)
    assert resumed.iterations == 2
    assert solved.lower_bound == resumed.lower_bound > 0.95 * resumed.cost


def test_a_large_run_without_time_for_a_tree_has_the_bound_of_the_two_nearest(monkeypatch):
    problem = random_points(500, 1)[0]
    tree = api.solve(problem, lower_bound=True, time_limit=1e-9).lower_bound
    monkeypatch.setattr(held_karp, "_QUICK_TREE", 0)
    weak = api.solve(problem, lower_bound=True, time_limit=1e-9).lower_bound
    points = problem.coordinates
    distances = ((points[:, None] - points) ** 2).sum(axis=2) ** 0.5
    distances.sort()
    assert weak == pytest.approx(distances[:, 1:3].sum() / 2, 1e-4) and weak < tree
