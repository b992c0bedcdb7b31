"""Partition crossover, and the journal under it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dmacs import Tsp
from dmacs.colony.stages import SetUp
from dmacs.compiled.jit import uncached
from dmacs.parallel.comm import Comm
from dmacs.tsp.focused import workspace
from dmacs.tsp.prepared import PreparedTsp
from dmacs.tsp.search.journal import change_to, room_for_links
from tests import reference
from tests.reference import edges, relatives


@uncached
def _change_to(work, other, links):
    return change_to(work.chain.search.tour, other, links, work.kept.todo, work.incoming)


def merged(prepared, one, other, least=0):
    work, child = workspace.new_workspace(prepared.size), one.copy()
    workspace.load_tour(prepared.space, work, one)
    rows = _change_to(work, other, room_for_links(prepared.size))
    assert rows == len(edges(one) - edges(other))
    gain = workspace.merge_change(prepared.space, work, work.incoming[:rows].copy(), least)
    workspace.write_tour(work, child)
    return child, gain


@given(reference.problems(4, 300), st.integers(0, 999))
def test_the_child_has_only_its_parents_edges_and_is_no_longer_than_either(problem, seed):
    prepared, d = reference.prepared_with_distances(problem)
    one, other = sorted(relatives(prepared.size, seed), key=lambda tour: reference.length(d, tour))
    child, gain = merged(prepared, one, other)
    assert sorted(child) == list(range(prepared.size)) and edges(child) <= edges(one) | edges(other)
    assert gain >= 0 and reference.length(d, child) == reference.length(d, one) - gain


@pytest.mark.parametrize("least", [0, 1])
def test_a_part_that_neither_gains_nor_loses_is_taken_only_if_wanted(least):
    prepared, _ = reference.prepared_with_distances(Tsp.from_matrix(np.full((8, 8), 5)))
    one, other = np.array([range(8), [0, 1, 4, 3, 2, 5, 6, 7]], np.uint32)
    assert edges(merged(prepared, one, other, least)[0]) == edges(one if least else other)


@given(reference.problems(40, 120), st.integers(0, 999))
def test_of_each_stretch_that_both_tours_share_it_takes_the_shorter_order(problem, seed):
    (prepared, d), random = reference.prepared_with_distances(problem), np.random.default_rng(seed)
    one = random.permutation(prepared.size).astype(np.uint32)
    other, best = one.copy(), reference.length(d, one)
    for start in range(1, prepared.size - 10, 10):
        trial = one.copy()
        other[start : start + 8] = trial[start : start + 8] = random.permutation(
            one[start : start + 8]
        )
        best += min(0, reference.length(d, trial) - reference.length(d, one))
    assert reference.length(d, merged(prepared, one, other)[0]) <= best


@given(st.integers(0, 999))
def test_it_does_so_too_where_a_long_tour_has_few_cuts(seed):
    random = np.random.default_rng(seed)
    points, other, best = random.integers(1000, size=(2000, 2)), np.arange(2000), 0
    prepared = PreparedTsp(Tsp.from_coordinates(points, metric="EUC_2D"), SetUp(Comm()))
    city = np.argsort(prepared.numbering).astype(np.uint32)
    for start in (1, 11, 900, 1990):
        trial = np.arange(2000)
        other[start : start + 8] = trial[start : start + 8] = start + random.permutation(8)
        best += max(0, prepared.objective(city) - prepared.objective(city[trial]))
    assert merged(prepared, city, city[other])[1] >= best
