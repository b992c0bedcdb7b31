"""Messages between ranks that never make either side wait."""

import time
from typing import Any

from mpi4py import MPI


class _Packed(bytes):
    """A value as it travels."""


class Mailbox:
    """A private channel among all the ranks of a communicator. Opening one is collective."""

    def __init__(self, raw: MPI.Intracomm) -> None:
        self._raw = raw
        self._outgoing: dict[int, list[MPI.Request]] = {}
        self._incoming: list[MPI.Request] = []

    def pack(self, value: Any) -> bytes:
        """Return one copy of a value that can be sent to several ranks."""
        return _Packed(MPI.pickle.dumps(value))

    def send(self, value: Any, rank: int) -> None:
        """Start to send a copy of a value, or one that is packed already."""
        data = value if isinstance(value, _Packed) else self.pack(value)
        self._outgoing.setdefault(rank, []).append(self._raw.Issend([data, MPI.BYTE], rank))

    def is_delivered(self, rank: int) -> bool:
        """Tell whether a rank has taken everything that was sent to it."""
        if rank in self._outgoing and MPI.Request.Testall(self._outgoing[rank]):
            del self._outgoing[rank]
        return rank not in self._outgoing

    def receive(self, most: int = 64) -> list[Any]:
        """Return the values that have arrived whole, in any order. At most `most` are in hand.

        It also frees the copies of what has been delivered.
        """
        for rank in list(self._outgoing):
            self.is_delivered(rank)
        while len(self._incoming) < most and (message := self._raw.improbe()):
            self._incoming.append(message.irecv())
        outcomes = [request.test() for request in self._incoming]
        self._incoming = [request for request in self._incoming if request]
        return [value for done, value in outcomes if done]

    def close(self) -> None:
        """Discard what is under way, so that no message stays pending. Collective.

        A synchronous send completes only once it is matched, so after every rank's sends and then
        a barrier have completed, nothing is left.
        """
        barrier = None
        while barrier is None or not barrier.Test() or self._incoming:
            self.receive()
            if barrier is None and not self._outgoing:
                barrier = self._raw.Ibarrier()
            time.sleep(0)
