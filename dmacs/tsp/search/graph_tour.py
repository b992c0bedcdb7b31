"""The first tour of an incomplete graph."""

import numpy as np

from dmacs.parallel.reporting import report
from dmacs.tsp.geometry.candidates import Candidates
from dmacs.tsp.geometry.graph import edge_list
from dmacs.tsp.geometry.space import Space, fixed_edges
from dmacs.tsp.search import three_opt
from dmacs.tsp.search.greedy import tour_from_edges
from dmacs.tsp.search.move_filter import new_filters
from dmacs.tsp.search.queue import new_search
from dmacs.tsp.search.repair import STAGE, repair

_CITIES_AT_ONCE, _MOST_ROUNDS, _EDGES_AT_ONCE = 50_000, 100, 2**16


def graph_tour(space: Space, near: Candidates, filter_lists: np.ndarray) -> np.ndarray:
    """Return the greedy tour, repaired and then improved by 3-opt."""
    tours = tour_from_edges(space, _edges_in_turn(space))[None]
    repair(space, tours[0])
    search, length = new_search(len(near.city)), np.empty(1, np.int64)
    (moves,) = new_filters(space, filter_lists, 1)
    while not three_opt.improve(space, near, moves, search, tours, length, 3, _CITIES_AT_ONCE):
        report(STAGE, 1.0)
    return tours[0]


def _edges_in_turn(space: Space) -> np.ndarray:
    """Return the edges that every tour must have, and then those that one can, shortest first.

    A node with only two edges needs both, and a node with two needed edges can have no other.
    """
    size = len(space.operands)
    ends, lengths = edge_list(space.matrix, size)
    codes, fixed = ends @ [size, 1], fixed_edges(space).astype(np.int64)
    is_needed, is_possible = np.isin(codes, fixed @ [size, 1]), np.ones(len(ends), bool)
    for _ in range(_MOST_ROUNDS):
        if len(ends) > _EDGES_AT_ONCE:
            report(STAGE, 0.0)
        is_full = np.bincount(ends[is_needed].ravel(), minlength=size) >= 2
        is_possible &= is_needed | ~is_full[ends].any(axis=1)
        has_two = np.bincount(ends[is_possible].ravel(), minlength=size) == 2
        is_new = is_possible & ~is_needed & has_two[ends].any(axis=1)
        if not is_new.any():
            break
        is_needed |= is_new
    order = np.argsort(np.where(is_needed, -1, lengths), kind="stable")
    return ends[order[is_possible[order]]].astype(np.uint32)
