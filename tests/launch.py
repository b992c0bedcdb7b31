"""Many runs on one launch, as starting ranks takes longer than most runs."""

import contextlib
import pickle
import socket
import sys
import tempfile
from functools import partialmethod
from pathlib import Path

import dmacs as api
from tests.support import SELDOM_COLLECTING, mpirun, started

_TIMEOUT = 90
# A rank waits on its socket, where it takes no time from other tests.
_SERVE = """
def _serve():
    import contextlib, io, pickle, socket, sys, dmacs
    from mpi4py import MPI
    world, test = MPI.COMM_WORLD, socket.socket(socket.AF_UNIX)
    first = {n: world.Split(world.rank < n) for n in range(2, world.size)}
    test.connect(sys.argv[1])
    stream = test.makefile("rwb")
    def send(value):
        pickle.dump(value, stream)
        stream.flush()
    send(world.rank)
    while stream.peek(1):
        ranks, name, source, options = pickle.load(stream)
        with contextlib.redirect_stderr(io.StringIO()) as messages:
            try:
                outcome = getattr(dmacs, name)(source, comm=first.get(ranks), **options)
            except dmacs.DmacsError as error:
                outcome = error
        send((outcome, messages.getvalue()))
_serve()
"""


class Launch:
    """Real ranks, with `solve` and `resume` as in dmacs. `ranks=` takes only the first few.

    Each rank runs the code `first` once. After a crash or a hang, the next call gets new ranks.
    """

    def __init__(self, size, first="", env=None):
        self._size, self._code, self._env = size, SELDOM_COLLECTING + first + _SERVE, env
        self._held, self._streams = contextlib.ExitStack(), []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self._held:
            for stream in self._streams:
                stream.close()
            assert not self._streams or self._process.wait(_TIMEOUT) == 0

    def _call(self, name, source, ranks=None, **options):
        if (ranks := ranks or self._size) == 1:
            return getattr(api, name)(source, **options)
        assert ranks <= self._size
        try:
            streams = (self._streams or self._start())[:ranks]
            for stream in streams:
                pickle.dump((ranks, name, source, options), stream)
                stream.flush()
            outcomes, messages = zip(*map(pickle.load, streams), strict=True)
        except BaseException:
            self._streams = []
            self._held.close()
            raise
        sys.stderr.write("".join(messages))
        assert len(set(map(type, outcomes))) == 1, outcomes
        if isinstance(outcomes[0], api.DmacsError):
            raise outcomes[0]
        assert all(each.ranks == ranks for each in outcomes)
        return outcomes[0]

    solve, resume = partialmethod(_call, "solve"), partialmethod(_call, "resume")

    def _start(self):
        hold = self._held.enter_context
        address = Path(hold(tempfile.TemporaryDirectory()), "socket")
        server = hold(socket.create_server(str(address), family=socket.AF_UNIX))
        server.settimeout(_TIMEOUT)
        command = [*mpirun(self._size), sys.executable, "-c", self._code, address]
        self._process = hold(started(command, self._env, stdout=None, stderr=None))
        by_rank = {}
        for _ in range(self._size):
            with server.accept()[0] as connection:  # It stays open until its stream is closed.
                connection.settimeout(_TIMEOUT)
                stream = hold(connection.makefile("rwb"))
            by_rank[pickle.load(stream)] = stream
        self._streams = [by_rank[rank] for rank in range(self._size)]
        return self._streams
