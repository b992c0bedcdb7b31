"""α-nearness: by how much the minimum 1-tree grows if it must hold an edge.

That is the edge's weight less the heaviest on the tree's path between its ends. Uniting the tree's
edges by rising weight, without path compression, answers this in O(log n) for any edge.
"""

from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import inline, kernel, signed
from dmacs.tsp.bound.one_tree import Graph, graph_of
from dmacs.tsp.geometry.candidates import Candidates
from dmacs.tsp.geometry.space import Space, is_fixed


class AlphaLists(NamedTuple):
    """The edges that Lin–Kernighan search may add at each city, by rising `penalised`."""

    city: np.ndarray  # uint32
    distance: np.ndarray  # int64
    penalised: np.ndarray  # the distance plus the far city's penalty
    penalty: np.ndarray


class _Selection(NamedTuple):
    """The union tree, and each city's best edges so far."""

    penalty: np.ndarray
    parent: np.ndarray
    joined_at: np.ndarray  # the weight of the edge that gave a city its parent
    members: np.ndarray
    city: np.ndarray
    alpha: np.ndarray


def alpha_nearest(
    space: Space, near: Candidates, others: Graph, tree: Graph, penalty: np.ndarray, count: int
) -> np.ndarray:
    """Return each city's `count` edges of lowest α, among the listed ones and some others.

    Fixed edges are left out. A list that falls short is filled with its own city.
    """
    size, weights = len(penalty), tree.weights(penalty)
    count = min(count, near.city.shape[1])
    own = np.arange(size, dtype=np.uint32)
    union_tree = own, np.full(size, np.inf), np.ones(size, np.uint32)
    lists = np.repeat(own, count).reshape(size, count), np.full((size, count), np.inf)
    selection = _Selection(penalty, *union_tree, *lists)
    order = np.argsort(weights[:-2], kind="stable")
    _select(
        space, near, others, Graph(tree.ends[order], weights[order]), weights[-2:].max(), selection
    )
    return selection.city


def make_alpha_lists(
    space: Space, lists: np.ndarray, penalty: np.ndarray, first: int = 0
) -> AlphaLists:
    """Return the lists of the cities from `first` on with their lengths, in order."""
    own = np.repeat(np.arange(first, first + len(lists), dtype=np.uint32), lists.shape[1])
    lengths = graph_of(space, np.c_[own, lists.ravel()]).length.reshape(lists.shape)
    unused = (own == lists.ravel()).reshape(lists.shape)
    lengths[unused] = 0
    penalised = np.where(unused, np.inf, lengths + penalty[lists])
    order = np.argsort(penalised, axis=1, kind="stable")
    tables = (np.take_along_axis(t, order, 1) for t in (lists, lengths.astype(np.int64), penalised))
    return AlphaLists._make([*tables, penalty])


@inline
def _heaviest_between(selection: _Selection, a: int, b: int) -> float:
    heaviest = -np.inf
    while a != b:
        tie = selection.joined_at[a] == selection.joined_at[b]
        is_larger = selection.members[a] > selection.members[b]
        if selection.joined_at[a] > selection.joined_at[b] or (tie and is_larger):
            a, b = b, a
        heaviest, a = selection.joined_at[a], signed(selection.parent[a])
    return heaviest


@inline
def _insert(selection: _Selection, city: int, other: int, alpha: float) -> None:
    cities, alphas, at = selection.city[city], selection.alpha[city], selection.city.shape[1] - 1
    if alpha >= alphas[at]:
        return
    for slot in range(at + 1):
        if cities[slot] == other:
            return
    while at and alphas[at - 1] > alpha:
        cities[at], alphas[at] = cities[at - 1], alphas[at - 1]
        at -= 1
    cities[at], alphas[at] = other, alpha


@inline
def _consider(selection: _Selection, a: int, b: int, length: float, second: float) -> None:
    weight = length + selection.penalty[a] + selection.penalty[b]
    alpha = weight - (_heaviest_between(selection, a, b) if a and b else second)
    alpha += 1e-6 * length  # Of equals, the shorter.
    _insert(selection, a, b, alpha)
    _insert(selection, b, a, alpha)


@kernel
def _select(
    space: Space, near: Candidates, others: Graph, tree: Graph, second: float, selection: _Selection
) -> None:
    """`tree` has its weights, in rising order. `second` is the heavier of those at city 0."""
    parent, members, (ends, weights) = selection.parent, selection.members, tree
    for edge in range(len(ends)):
        a, b = ends[edge, 0], ends[edge, 1]
        while parent[a] != a:
            a = parent[a]
        while parent[b] != b:
            b = parent[b]
        if members[a] > members[b]:
            a, b = b, a
        parent[a], selection.joined_at[a] = b, weights[edge]
        members[b] += members[a]
    for city in range(len(parent)):
        for k in range(near.city.shape[1]):
            other, length = signed(near.city[city, k]), float(near.distance[city, k])
            if not is_fixed(space, city, other):
                _consider(selection, city, other, length, second)
    for edge in range(len(others.ends)):
        one, two = signed(others.ends[edge, 0]), signed(others.ends[edge, 1])
        if not is_fixed(space, one, two):
            _consider(selection, one, two, others.length[edge], second)


def edges_in(lists: np.ndarray) -> np.ndarray:
    """Return the edges that some lists of cities hold, each once."""
    ends = np.empty((lists.size, 2), np.uint32)
    return ends[: _collect(np.ascontiguousarray(lists), ends)]


@kernel
def _collect(lists: np.ndarray, ends: np.ndarray) -> int:
    count = 0
    for city in range(len(lists)):
        for k in range(lists.shape[1]):
            other, mutual = lists[city, k], False
            for back in range(lists.shape[1]):
                mutual |= lists[other, back] == city
            ends[count, 0], ends[count, 1] = city, other
            count += city < other or not mutual  # Not for a city that lists itself.
    return count
