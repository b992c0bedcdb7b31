"""The penalties that guide local search, and the length of the ascent."""

import numpy as np

from dmacs import Tsp
from dmacs.colony.colony import RunOptions
from dmacs.colony.stages import SetUp
from dmacs.parallel.comm import Comm
from dmacs.parallel.threads import ThreadPool
from dmacs.tsp.bound.exact_tree import held_karp_bound
from dmacs.tsp.bound.held_karp import ascent_steps
from dmacs.tsp.bound.matching import matching_penalties
from dmacs.tsp.bound.regional import regional_penalties
from dmacs.tsp.prepared import PreparedTsp


def uniform(size):
    points = np.random.default_rng(1).uniform(0, 1e6, (size, 2))
    return PreparedTsp(Tsp.from_coordinates(points, metric="EUC_2D"), SetUp(Comm()))


def test_matching_penalties_are_the_damped_steps_that_they_are_said_to_be():
    prepared, expected = uniform(200), np.zeros(200)
    near = prepared.near
    for _ in range(20):
        lengths = np.sort(near.distance[:, :10] + expected[near.city[:, :10]])
        expected = (expected - (lengths[:, 1] + lengths[:, 2]) / 2) / 2
    assert np.allclose(matching_penalties(Comm(), prepared.space, near), expected)


def test_the_regions_penalties_raise_the_bound_most_of_the_way_to_a_tour():
    prepared = uniform(9000)
    lists = prepared.candidates(range(9000), 5)
    start = matching_penalties(Comm(), prepared.space, prepared.near)
    penalty = regional_penalties(Comm(), ThreadPool(1), prepared, lists, start, int)
    plain, raised = (
        held_karp_bound(Comm(), prepared.space, each) for each in (0 * penalty, penalty)
    )
    assert raised > 1.07 * plain  # The shortest tour is about 1.11 times the tree.


def test_a_run_without_a_time_limit_has_as_long_an_ascent_as_any():
    for size in (100, 10**5, 10**7):
        timed = [ascent_steps(size, RunOptions(1, time_limit=s)) for s in (1, 200, 10**6)]
        assert ascent_steps(size, RunOptions(1)) == max(timed)
