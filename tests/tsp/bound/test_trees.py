"""1-trees and α-nearness, against Kruskal's method on the whole matrix."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dmacs.parallel.comm import Comm
from dmacs.tsp.bound.alpha import alpha_nearest
from dmacs.tsp.bound.exact_tree import exact_tree, held_karp_bound
from dmacs.tsp.bound.forest import graph_of
from dmacs.tsp.bound.one_tree import OneTrees
from dmacs.tsp.search.greedy import greedy_tour
from tests import reference


def one_tree_weight(w, forced=None):
    edges = sorted(itertools.combinations(range(len(w)), 2), key=lambda e: (e != forced, w[e]))
    label, total = list(range(len(w))), sum(w[e] for e in [e for e in edges if not e[0]][:2])
    for a, b in edges:
        if a and label[a] != label[b]:
            label = [label[a] if each == label[b] else each for each in label]
            total += w[a, b]
    return total


def weighted(problem, seed):
    prepared, d = reference.prepared_with_distances(problem)
    penalty = np.random.default_rng(seed).integers(-d.max() - 1, d.max() + 1, len(d)) / 4
    return prepared, penalty, d + penalty + penalty[:, None]


@given(reference.problems(4, 90), st.integers(0, 99))
def test_both_trees_are_minimal_and_give_the_bound(problem, seed):
    prepared, penalty, w = weighted(problem, seed)
    least = one_tree_weight(w)
    assert exact_tree(Comm(), prepared.space, penalty).weights(penalty).sum() == least
    trees = OneTrees(Comm(), prepared.space, np.array(np.triu_indices(len(w), 1), np.uint32).T)
    trees.find(penalty)
    assert graph_of(prepared.space, trees.ends()).weights(penalty).sum() == least
    assert (trees.excess == np.bincount(trees.ends().ravel()) - 2).all()
    assert held_karp_bound(Comm(), prepared.space, penalty) == np.ceil(least - 2 * penalty.sum())


@given(reference.problems(5, 12), st.integers(0, 99))
def test_the_candidates_are_those_that_cost_the_tree_least(problem, seed):
    prepared, penalty, w = weighted(problem, seed)
    tree, size = exact_tree(Comm(), prepared.space, penalty), len(w)
    lists = alpha_nearest(Comm(), prepared.space, prepared.near, tree.ends, tree, penalty, 3)
    for a in range(size):
        growth = {b: one_tree_weight(w, (min(a, b), max(a, b))) for b in range(size) if b != a}
        assert sorted(growth[b] for b in lists[a]) == pytest.approx(
            sorted(growth.values())[:3], abs=0.1
        )


@given(reference.problems(4, 200))
def test_the_greedy_tour_is_a_tour_with_a_shortest_edge(problem):
    prepared, d = reference.prepared_with_distances(problem)
    tour = greedy_tour(prepared.space, prepared.near)
    assert sorted(tour) == list(range(len(d)))
    assert d[tour, np.roll(tour, 1)].min() == d[~np.eye(len(d), dtype=bool)].min()
