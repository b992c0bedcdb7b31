"""Each construction's load for the studies' cost model, from sending ants round a good tour."""

import math

import numpy as np

from dmacs.problem.construction import Load, RunShape
from dmacs.tsp.ants.rounds import moves_in_segments, moves_per_round

_ROUNDS_SIMULATED = 300
_REPLAY = 0.04  # the time to follow another rank's move, in moves of one's own
_ROW_BYTES = 192  # the cities and weights of a row of the default width
_MESSAGE_BYTES = 32  # of an ant that is handed over, besides the bits of two blocks
_REPLICATED_CALLS = 5  # two for the rows, one to agree on halting, two for the local updates


def lockstep(tour: np.ndarray, run: RunShape) -> Load:
    random, size, ants, ranks = np.random.default_rng(0), len(tour), run.parameters.ants, run.ranks
    busiest = random.multinomial(ants, [1 / ranks] * ranks, _ROUNDS_SIMULATED).max(axis=1).mean()
    return Load(size * (busiest + _REPLAY * (ants - busiest)), size, 4 * ants)


def runahead(tour: np.ndarray, run: RunShape) -> Load:
    in_row_blocks = _rounds(tour, run.parameters.ants, run.ranks, False)
    if not moves_in_segments(run.parameters, run.ranks):
        return in_row_blocks
    in_segments = _rounds(np.arange(len(tour)), run.parameters.ants, run.ranks, True)
    return Load(*np.average([in_row_blocks, in_segments], 0, [1, run.iterations - 1]))


def _rounds(positions: np.ndarray, ants: int, ranks: int, in_segments: bool) -> Load:
    """Simulate the first rounds, given where the tour's cities lie in the order of the blocks."""
    size, most = len(positions), moves_per_round(len(positions), ants, ranks, in_segments)
    owner = positions.astype(np.int64) * ranks // size
    leaves = np.append(np.flatnonzero(np.tile(owner != np.roll(owner, -1), 2)), 3 * size)
    stays = leaves[np.searchsorted(leaves, np.arange(size))] - np.arange(size) + 1
    place = np.random.default_rng(0).integers(size, size=ants)
    left, rounds, busiest = np.full(ants, size), 0, 0.0
    while left.any() and rounds < _ROUNDS_SIMULATED:
        moves = _in_turns(np.minimum(stays[place], left), owner[place], most)
        rounds, busiest = rounds + 1, busiest + np.bincount(owner[place], moves).max()
        place, left = (place + moves) % size, left - moves
    scale = size / (size - left.mean())
    messages = ants / ranks * (_MESSAGE_BYTES + size / ranks / 4)
    return Load(busiest * scale, 2 * rounds * scale, (8 * ants + messages) / 2)


def _in_turns(wanted: np.ndarray, rank: np.ndarray, most: int) -> np.ndarray:
    """Return each ant's moves, if a rank's ants take turns until they have made `most` in all."""
    moves = np.zeros_like(wanted)
    for _ in range(4):
        spare, going = most - np.bincount(rank, moves), np.bincount(rank, moves < wanted)
        turns = np.ceil(np.maximum(spare, 0) / np.maximum(going, 1)).astype(int)
        moves = np.minimum(wanted, moves + turns[rank])
    return moves


def replicated(tour: np.ndarray, run: RunShape) -> Load:
    """A collective's cost assumes that every step carries all its bytes. These carry them once."""
    size, own = len(tour), math.ceil(run.parameters.ants / run.ranks)
    rows = size * _ROW_BYTES / max(1, math.log2(run.ranks))
    return Load(size * math.ceil(own / run.threads), _REPLICATED_CALLS, rows / _REPLICATED_CALLS)
