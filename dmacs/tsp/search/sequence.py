"""The order of a tour's cities, with O(1) look-ups and O(√n) changes.

The cities lie still in an array. The tour is a ring of pieces of that array, each run forwards or
backwards. A move splits pieces and rearranges the ring; when there are too many pieces, the array
is rewritten as one. A city's *position* along the tour is from 0 to n − 1.
"""

import math
from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import inline, routine, signed, unsigned

# A piece covers the array from _FIRST to _LAST in tour direction: downwards if _STEP is −1.
# The city at index i has position _BASE + _STEP·i, modulo n.
_FIRST, _LAST, _STEP, _BASE, _NEXT, _PREVIOUS = range(6)
_FIELDS = 8


class Sequence(NamedTuple):
    cities: np.ndarray  # uint32, like the next two
    index_of: np.ndarray
    spare: np.ndarray
    piece_at: np.ndarray  # uint16, for each index
    pieces: np.ndarray  # int64, _FIELDS for each piece; the last number is how many there are


def empty_sequence(size: int) -> Sequence:
    """Allocate a sequence for `assign` to fill."""
    cities, index_of, spare = (np.zeros(size, np.uint32) for _ in range(3))
    room = min(64 + 8 * math.isqrt(size), 2**16)
    pieces = np.zeros(room * _FIELDS + 1, np.int64)
    return Sequence(cities, index_of, spare, np.zeros(size, np.uint16), pieces)


@inline
def _field(piece: int, field: int) -> int:
    return unsigned(piece * _FIELDS + field)


@routine
def assign(sequence: Sequence, cities: np.ndarray) -> None:
    """Make the sequence one piece that holds `cities`."""
    for index in range(len(cities)):
        sequence.cities[index], sequence.piece_at[index] = cities[index], 0
    for index in range(len(cities)):
        sequence.index_of[cities[index]] = index
    pieces = sequence.pieces
    pieces[_FIRST], pieces[_LAST], pieces[_STEP] = 0, len(cities) - 1, 1
    pieces[_BASE], pieces[_NEXT], pieces[_PREVIOUS], pieces[-1] = 0, 0, 0, 1


@routine
def write(sequence: Sequence, cities: np.ndarray) -> None:
    """Write the tour into `cities`."""
    pieces, piece, written = sequence.pieces, 0, 0
    while written < len(cities):
        first, last = pieces[_field(piece, _FIRST)], pieces[_field(piece, _LAST)]
        for k in range(last - first + 1):
            cities[unsigned(written + k)] = sequence.cities[unsigned(first + k)]
        for k in range(first - last + 1 if first > last else 0):
            cities[unsigned(written + k)] = sequence.cities[unsigned(first - k)]
        written += abs(last - first) + 1
        piece = pieces[_field(piece, _NEXT)]


@inline
def can_hold(sequence: Sequence, splits: int) -> bool:
    """Tell whether `make_room` can succeed."""
    return (1 + splits) * _FIELDS < len(sequence.pieces)


@inline
def make_room(sequence: Sequence, splits: int) -> int:
    """See to it that `splits` more pieces fit. Positions may change. Return the work done."""
    if (sequence.pieces[-1] + splits) * _FIELDS < len(sequence.pieces):
        return 0
    write(sequence, sequence.spare)
    assign(sequence, sequence.spare)
    return len(sequence.cities)


@inline
def piece_of(sequence: Sequence, city: int) -> int:
    return signed(sequence.piece_at[sequence.index_of[unsigned(city)]])


@inline
def position(sequence: Sequence, city: int) -> int:
    index, piece = sequence.index_of[unsigned(city)], piece_of(sequence, city)
    place = sequence.pieces[_field(piece, _BASE)] + sequence.pieces[_field(piece, _STEP)] * index
    return place - len(sequence.cities) if place >= len(sequence.cities) else place


@inline
def join(sequence: Sequence, piece: int, following: int) -> None:
    """Make one piece follow another in the ring."""
    sequence.pieces[_field(piece, _NEXT)] = following
    sequence.pieces[_field(following, _PREVIOUS)] = piece


@inline
def split_before(sequence: Sequence, city: int) -> None:
    """Make a city the first of its piece. The shorter part becomes a new piece."""
    pieces, old = sequence.pieces, piece_of(sequence, city)
    index = signed(sequence.index_of[unsigned(city)])
    first, last = pieces[_field(old, _FIRST)], pieces[_field(old, _LAST)]
    if index == first:
        return
    step, new = pieces[_field(old, _STEP)], pieces[-1]
    pieces[-1] += 1
    for field in range(_FIELDS):
        pieces[_field(new, field)] = pieces[_field(old, field)]
    if abs(index - first) <= abs(last - index):
        join(sequence, pieces[_field(old, _PREVIOUS)], new)
        head, tail, last = new, old, index - step
    else:
        join(sequence, new, pieces[_field(old, _NEXT)])
        head, tail, first = old, new, index
    join(sequence, head, tail)
    pieces[_field(head, _LAST)], pieces[_field(tail, _FIRST)] = index - step, index
    if pieces[_field(tail, _BASE)] + step * index >= len(sequence.cities):
        pieces[_field(tail, _BASE)] -= len(sequence.cities)
    low = min(first, last)
    for k in range(abs(last - first) + 1):
        sequence.piece_at[unsigned(low + k)] = new


@inline
def append_path(
    sequence: Sequence, after: int, place: int, piece: int, final: int, reverse: bool
) -> int:
    """Put the pieces from `piece` to `final` behind the piece `after`, from position `place` on.

    With `reverse` they run the other way than they did. Returns the position that follows them.
    """
    pieces = sequence.pieces
    while True:
        first, last = pieces[_field(piece, _FIRST)], pieces[_field(piece, _LAST)]
        following = pieces[_field(piece, _PREVIOUS if reverse else _NEXT)]
        if reverse:
            first, last = last, first
            pieces[_field(piece, _FIRST)], pieces[_field(piece, _LAST)] = first, last
            pieces[_field(piece, _STEP)] *= -1
        pieces[_field(piece, _BASE)] = place - pieces[_field(piece, _STEP)] * first
        place += abs(last - first) + 1
        place -= len(sequence.cities) if place >= len(sequence.cities) else 0
        join(sequence, after, piece)
        if piece == final:
            return place
        after, piece = piece, following
