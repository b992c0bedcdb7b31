"""Handing run-ahead ants from rank to rank, with what the receiver does not yet know of them.

An ant's bit set is cut into about as many parts as there are ranks. The ant has a time stamp, which
is its count of cities, for when it last left each rank and for when it last changed each part. It
brings just what has changed since it last left the receiver. Other ranks learn only that it moves.

A message is the ant, its previous city, its city, its count of cities and a count of stamps. Each
stamp then has its index and its value and, if it is a part's, that part's words.
"""

from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import inline, signed, unsigned
from dmacs.parallel.collectives import allreduce_max, alltoallv
from dmacs.parallel.comm import Comm, MpiHandles
from dmacs.tsp.ants.ants import Ants

_HEAD, _STAMP_HEAD = 5, 2
_LEAST_PART_BITS = 9  # A part has 2⁹ cities or more, which fill a cache line.
# A notice is _NONE, or _FINISHED + the last city, or the words, sender and receiver of a message.
_NONE, _FINISHED = -1, 2**62
_RANK_BITS = 17
_RANK_MASK = 2**_RANK_BITS - 1
_SENT, _SENT_AT, _RECEIVED, _RECEIVED_AT = range(4)


class Handover(NamedTuple):
    """One rank's buffers."""

    rank: int
    ranks: int
    part_bits: int  # log₂ of the cities in a part
    stamps: np.ndarray  # for each ant: those of the ranks, and then those of the parts
    words: np.ndarray  # where the words of each stamp begin in a bit set, and where the last end
    notices: np.ndarray  # one for each ant, which all ranks share in each round
    layout: np.ndarray  # for `alltoallv`
    out: np.ndarray  # uint32, like the rest
    into: np.ndarray
    leaving: np.ndarray


def new_handover(comm: Comm, ants: Ants) -> Handover:
    """Allocate for the worst case. Pages that no message reaches cost nothing."""
    count, width = ants.unvisited.shape
    part_bits = max(_LEAST_PART_BITS, (ants.size // comm.size).bit_length())
    words = np.r_[np.zeros(comm.size, int), 0 : width : 1 << part_bits - 5, width]
    stamps, notices = np.zeros((count, len(words) - 1), np.uint32), np.full(count, _NONE)
    out, into = np.empty((2, count * (_HEAD + _STAMP_HEAD * len(words) + width)), np.uint32)
    buffers = np.zeros((4, comm.size), np.int32), out, into, np.empty(count, np.uint32)
    return Handover(comm.rank, comm.size, part_bits, stamps, words, notices, *buffers)


@inline
def stamp_visit(handover: Handover, ants: Ants, ant: int) -> None:
    """Note which part of its bit set an ant's last move has changed."""
    me = unsigned(ant)
    part = ants.position[me] >> handover.part_bits
    handover.stamps[me, unsigned(handover.ranks + part)] = ants.visited[me]


@inline
def announce_finished(handover: Handover, ants: Ants, ant: int) -> None:
    """Have all ranks told, in this round, where an ant has ended its tour."""
    handover.notices[ant] = _FINISHED + ants.position[ant]


@inline
def announce_leaving(handover: Handover, ants: Ants, ant: int, receiver: int) -> None:
    """Have an ant that has moved to another block handed over in this round."""
    stamps, words, size = handover.stamps[ant], handover.words, _HEAD
    stamps[handover.rank] = ants.visited[ant]
    known = stamps[receiver]
    for index in range(len(stamps)):
        size += (stamps[index] > known) * (_STAMP_HEAD + words[unsigned(index + 1)] - words[index])
    handover.notices[ant] = (size << _RANK_BITS | handover.rank) << _RANK_BITS | receiver


@inline
def _pack(handover: Handover, ants: Ants, ant: int, receiver: int, out: np.ndarray) -> int:
    stamps, at, count = handover.stamps[ant], _HEAD, 0
    known = stamps[receiver]
    for index in range(len(stamps)):
        if stamps[index] > known:
            out[at], out[at + 1] = index, stamps[index]
            at, count = at + _STAMP_HEAD, count + 1
            for word in range(handover.words[index], handover.words[index + 1]):
                out[unsigned(at)], at = ants.unvisited[ant, unsigned(word)], at + 1
    out[0], out[1], out[2] = ant, ants.previous[ant], ants.position[ant]
    out[3], out[4] = ants.visited[ant], count
    return at


@inline
def _unpack(handover: Handover, ants: Ants, message: np.ndarray) -> int:
    ant, at = message[0], _HEAD
    ants.previous[ant], ants.position[ant], ants.visited[ant] = message[1], message[2], message[3]
    for _ in range(message[4]):
        index = message[at]
        handover.stamps[ant, index], at = message[at + 1], at + _STAMP_HEAD
        for word in range(handover.words[index], handover.words[index + 1]):
            ants.unvisited[ant, unsigned(word)], at = message[unsigned(at)], at + 1
    return at


@inline
def _read_notices(handover: Handover, ants: Ants) -> tuple[int, int, int]:
    """Fill the counts in `layout`. Return how many ants finish, move at all, and leave here."""
    layout, finished, moving, leaving = handover.layout, 0, 0, 0
    for rank in range(layout.shape[1]):
        layout[_SENT, rank] = layout[_RECEIVED, rank] = 0
    for ant in range(len(handover.notices)):
        notice = handover.notices[ant]
        size, sender = notice >> 2 * _RANK_BITS, notice >> _RANK_BITS & _RANK_MASK
        if notice >= _FINISHED:
            ants.position[ant], finished = notice - _FINISHED, finished + 1
        elif notice & _RANK_MASK == handover.rank:
            layout[_RECEIVED, sender] += size
        elif sender == handover.rank:
            layout[_SENT, notice & _RANK_MASK] += size
            handover.leaving[leaving], leaving = ant, leaving + 1
        moving += notice != _NONE
    return finished, moving - finished, leaving


@inline
def hand_over(
    handover: Handover, ants: Ants, handles: MpiHandles, arrived: np.ndarray
) -> tuple[int, int, int, int]:
    """End a round on all ranks, and list the ants that come here in `arrived`.

    Returns their number, that of the ants that have finished anywhere, that of the collectives, and
    MPI's error code.
    """
    error = signed(allreduce_max(handles, handover.notices))
    if error:
        return 0, 0, 1, error
    finished, moving, leaving = _read_notices(handover, ants)
    layout, sent, received = handover.layout, 0, 0
    for rank in range(layout.shape[1]):
        layout[_SENT_AT, rank], layout[_RECEIVED_AT, rank] = sent, received
        sent, received = sent + layout[_SENT, rank], received + layout[_RECEIVED, rank]
        layout[_SENT, rank] = 0  # Packing counts it up again.
    for at in range(leaving):
        ant = signed(handover.leaving[at])
        receiver = handover.notices[ant] & _RANK_MASK
        room = handover.out[layout[_SENT_AT, receiver] + layout[_SENT, receiver] :]
        layout[_SENT, receiver] += _pack(handover, ants, ant, receiver, room)
    for ant in range(len(handover.notices)):
        handover.notices[ant] = _NONE
    if moving:
        error = alltoallv(handles, handover.out, handover.into, layout)
    count, at = 0, 0
    while at < received and not error:
        arrived[count], count = handover.into[at], count + 1
        at += _unpack(handover, ants, handover.into[at:])
    return count, finished, 1 + (moving > 0), error
