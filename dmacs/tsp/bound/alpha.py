"""α-nearness: by how much the minimum 1-tree grows if it must hold an edge.

That is the edge's weight less the heaviest on the tree's path between its ends. Uniting the tree's
edges by rising weight, without path compression, answers this in O(log n) for any edge.
"""

from typing import NamedTuple

import numpy as np

from dmacs.colony.stages import SetUp
from dmacs.compiled.jit import inline, kernel, signed
from dmacs.parallel.blocks import block
from dmacs.parallel.comm import Comm
from dmacs.parallel.reporting import report, reported_pieces
from dmacs.tsp.bound.forest import Graph, graph_of
from dmacs.tsp.bound.one_tree import edges_at_own_cities, is_in
from dmacs.tsp.geometry.candidates import Candidates
from dmacs.tsp.geometry.space import Space, distance, is_fixed

STAGE = "finding α-near cities"
_AT_ONCE = 2**15


class AlphaLists(NamedTuple):
    """The edges that Lin–Kernighan search may add at each city, by rising `penalised`."""

    city: np.ndarray  # uint32
    distance: np.ndarray  # int64
    penalised: np.ndarray  # the distance plus the far city's penalty
    penalty: np.ndarray


class _UnionTree(NamedTuple):
    parent: np.ndarray
    joined_at: np.ndarray  # the weight of the edge that gave a city its parent
    members: np.ndarray
    second: float  # the heavier of the weights at city 0


class _Selection(NamedTuple):
    """The best edges so far of the cities from `first` on."""

    penalty: np.ndarray
    tree: _UnionTree
    first: int
    city: np.ndarray
    alpha: np.ndarray


def alpha_nearest(
    comm: Comm,
    space: Space,
    near: Candidates,
    others: np.ndarray,
    tree: Graph,
    penalty: np.ndarray,
    count: int,
) -> np.ndarray:
    """Return the `count` edges of lowest α at each city of this rank's block. Collective.

    They are among the listed edges, and `others` that any rank gives. Rank 0 gives the tree. Fixed
    edges are left out. A list that falls short is filled with its own city.
    """
    size, count = len(penalty), min(count, near.city.shape[1])
    own, union_tree = block(size, comm.size, comm.rank), _union_tree(comm, tree, penalty)
    cities = np.arange(own.start, own.stop, dtype=np.uint32)
    lists = np.repeat(cities, count).reshape(-1, count), np.full((len(own), count), np.inf)
    selection, leaving = _Selection(penalty, union_tree, own.start, *lists), [others]
    for rows in SetUp(comm).slices(STAGE, size, _AT_ONCE, comm):
        pairs = listed_pairs(near.city[rows], rows.start)
        _select(space, pairs, selection)
        leaving.append(pairs[~is_in(pairs[:, 1], own)])
    _select(space, edges_at_own_cities(comm, size, *leaving), selection)
    return selection.city


def listed_pairs(lists: np.ndarray, first: int) -> np.ndarray:
    """Return a row for each entry in the lists of the cities from `first` on."""
    own = np.arange(first, first + len(lists), dtype=np.uint32)
    return np.c_[np.repeat(own, lists.shape[1]), lists.ravel()]


def _union_tree(comm: Comm, tree: Graph, penalty: np.ndarray) -> _UnionTree:
    def made() -> _UnionTree:
        report(STAGE, 0.0)
        size, weights = len(penalty), tree.weights(penalty)
        tables = np.arange(size, dtype=np.uint32), np.full(size, np.inf), np.ones(size, np.uint32)
        union_tree = _UnionTree(*tables, weights[-2:].max())
        report(STAGE, 0.0)
        order = np.argsort(weights[:-2])
        for part in reported_pieces(STAGE, len(order)):
            _unite_in_turn(tree.ends[order[part]], weights[order[part]], union_tree)
        return union_tree

    return comm.on_root(made, shared=True)


def make_alpha_lists(
    comm: Comm, space: Space, lists: np.ndarray, penalty: np.ndarray
) -> AlphaLists:
    """Given the lists of this rank's block, return all with their lengths, in order. Collective."""
    size, kinds = len(penalty), (np.uint32, np.int64, np.float64)
    tables = [comm.shared_empty((size, lists.shape[1]), kind) for kind in kinds]
    first = block(size, comm.size, comm.rank).start
    for rows in SetUp(comm).slices(STAGE, size, _AT_ONCE, comm):
        own = lists[rows.start - first : rows.stop - first]
        for table, part in zip(tables, _in_order(space, own, rows.start, penalty), strict=True):
            table[rows] = part
    for table in tables:
        comm.allgather_rows(table)
    return AlphaLists._make([*tables, penalty])


def _in_order(space: Space, lists: np.ndarray, first: int, penalty: np.ndarray) -> list[np.ndarray]:
    pairs = listed_pairs(lists, first)
    lengths = graph_of(space, pairs).length.reshape(lists.shape)
    unused = (pairs[:, 0] == pairs[:, 1]).reshape(lists.shape)
    lengths[unused] = 0
    penalised = np.where(unused, np.inf, lengths + penalty[lists])
    order = np.argsort(penalised, axis=1, kind="stable")
    return [np.take_along_axis(table, order, 1) for table in (lists, lengths, penalised)]


@kernel
def _unite_in_turn(ends: np.ndarray, weights: np.ndarray, tree: _UnionTree) -> None:
    for edge in range(len(ends)):
        a, b = ends[edge, 0], ends[edge, 1]
        while tree.parent[a] != a:
            a = tree.parent[a]
        while tree.parent[b] != b:
            b = tree.parent[b]
        if tree.members[a] > tree.members[b]:
            a, b = b, a
        tree.parent[a], tree.joined_at[a] = b, weights[edge]
        tree.members[b] += tree.members[a]


@inline
def _heaviest_between(tree: _UnionTree, a: int, b: int) -> float:
    heaviest = -np.inf
    while a != b:
        tie = tree.joined_at[a] == tree.joined_at[b]
        if tree.joined_at[a] > tree.joined_at[b] or (tie and tree.members[a] > tree.members[b]):
            a, b = b, a
        heaviest, a = tree.joined_at[a], signed(tree.parent[a])
    return heaviest


@inline
def _is_before(alpha: float, city: int, other_alpha: float, other: int) -> bool:
    return alpha < other_alpha or (alpha == other_alpha and city < other)


@inline
def _insert(selection: _Selection, city: int, other: int, alpha: float) -> None:
    row, at = city - selection.first, selection.city.shape[1] - 1
    if not 0 <= row < len(selection.city):
        return
    cities, alphas = selection.city[row], selection.alpha[row]
    if not _is_before(alpha, other, alphas[at], cities[at]):
        return
    for slot in range(at + 1):
        if cities[slot] == other:
            return
    while at and _is_before(alpha, other, alphas[at - 1], cities[at - 1]):
        cities[at], alphas[at] = cities[at - 1], alphas[at - 1]
        at -= 1
    cities[at], alphas[at] = other, alpha


@kernel
def _select(space: Space, ends: np.ndarray, selection: _Selection) -> None:
    """Offer some edges to the lists of both their ends. Their order has no bearing."""
    penalty, tree = selection.penalty, selection.tree
    for edge in range(len(ends)):
        a, b = signed(ends[edge, 0]), signed(ends[edge, 1])
        if a != b and not is_fixed(space, a, b):
            length = float(distance(space, a, b))
            alpha = length + (penalty[a] + penalty[b])
            alpha -= _heaviest_between(tree, a, b) if a and b else tree.second
            alpha += 1e-6 * length  # Of equals, the shorter.
            _insert(selection, a, b, alpha)
            _insert(selection, b, a, alpha)
