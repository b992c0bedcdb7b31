"""Handing run-ahead ants from rank to rank, with what the receiver does not yet know of them.

An ant visits a block's cities only while it is with that block's owner. So it brings just the bits
of the blocks that it has left since it last left the receiver's: mostly one or two. Other ranks
learn nothing but that it has moved.

A message is the ant, its previous city, its city, its count of cities and a count of blocks. Each
block then has its rank, the count of cities when the ant left it, and its words of the bit set.
Two blocks may share a word, so the receiver only ever clears bits.
"""

from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import inline, signed, unsigned
from dmacs.parallel.blocks import blocks, owner
from dmacs.parallel.collectives import allreduce_max, alltoallv
from dmacs.parallel.comm import Comm, MpiHandles
from dmacs.tsp.ants.ants import Ants
from dmacs.tsp.geometry.nearest import remove

_owner = inline(owner)
_HEAD, _BLOCK_HEAD = 5, 2
# A notice is _NONE, or _FINISHED + the last city, or the words, sender and receiver of a message.
_NONE, _FINISHED = -1, 2**62
_RANK_BITS = 17
_RANK_MASK = 2**_RANK_BITS - 1
_SENT, _SENT_AT, _RECEIVED, _RECEIVED_AT = range(4)


class Handover(NamedTuple):
    """One rank's buffers."""

    rank: int
    words: np.ndarray  # for each block, the first and the past-the-end word of its bits
    left_at: np.ndarray  # ants × blocks: the ant's count of cities when it last left the block
    notices: np.ndarray  # one for each ant, which all ranks share in each round
    layout: np.ndarray  # for `alltoallv`
    out: np.ndarray  # uint32, like the rest
    into: np.ndarray
    leaving: np.ndarray


def new_handover(comm: Comm, ants: Ants) -> Handover:
    """Allocate for the worst case. Pages that no message reaches cost nothing."""
    words = np.array(
        [(rows.start >> 5, -(-rows.stop >> 5)) for rows in blocks(ants.size, comm.size)]
    )
    count, longest = len(ants.key), _HEAD + _BLOCK_HEAD * comm.size + np.ptp(words, axis=1).sum()
    out, into = np.empty((2, count * longest), np.uint32)
    left_at, notices = np.zeros((count, comm.size), np.uint32), np.full(count, _NONE)
    layout, leaving = np.zeros((4, comm.size), np.int32), np.empty(count, np.uint32)
    return Handover(comm.rank, words, left_at, notices, layout, out, into, leaving)


@inline
def announce_finished(handover: Handover, ants: Ants, ant: int) -> None:
    """Have all ranks told, in this round, where an ant has ended its tour."""
    handover.notices[ant] = _FINISHED + ants.position[ant]


@inline
def announce_leaving(handover: Handover, ants: Ants, ant: int) -> None:
    """Have an ant that has moved to another block handed over in this round."""
    left_at, words = handover.left_at[ant], handover.words
    receiver, size = _owner(ants.size, len(words), ants.position[ant]), _HEAD
    left_at[handover.rank] = ants.visited[ant]
    for block in range(len(words)):
        is_news = left_at[block] > left_at[receiver]
        size += is_news * (_BLOCK_HEAD + words[block, 1] - words[block, 0])
    handover.notices[ant] = (size << _RANK_BITS | handover.rank) << _RANK_BITS | receiver


@inline
def _pack(handover: Handover, ants: Ants, ant: int, receiver: int, out: np.ndarray) -> int:
    left_at, at, count = handover.left_at[ant], _HEAD, 0
    for block in range(len(left_at)):
        if left_at[block] > left_at[receiver]:
            out[at], out[at + 1] = block, left_at[block]
            at, count = at + _BLOCK_HEAD, count + 1
            for word in range(handover.words[block, 0], handover.words[block, 1]):
                out[unsigned(at)], at = ants.unvisited[ant, unsigned(word)], at + 1
    out[0], out[1], out[2] = ant, ants.previous[ant], ants.position[ant]
    out[3], out[4] = ants.visited[ant], count
    return at


@inline
def _unpack(handover: Handover, ants: Ants, message: np.ndarray) -> int:
    ant, at = message[0], _HEAD
    ants.previous[ant], ants.position[ant], ants.visited[ant] = message[1], message[2], message[3]
    for _ in range(message[4]):
        block = message[at]
        handover.left_at[ant, block], at = message[at + 1], at + _BLOCK_HEAD
        for word in range(handover.words[block, 0], handover.words[block, 1]):
            ants.unvisited[ant, unsigned(word)] &= message[unsigned(at)]
            at += 1
    remove(ants.unvisited[ant], signed(message[2]))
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
