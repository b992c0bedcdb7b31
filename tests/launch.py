"""Many runs on one launch, as starting ranks takes longer than most runs."""

import contextlib
import pickle
import select
import socket
import sys
import tempfile
from functools import partialmethod
from pathlib import Path

import dmacs as api
from tests.support import SELDOM_COLLECTING, mpirun, started, wait_until

_TIMEOUT = 90
# A rank waits on its socket, where it takes no time from other tests. It writes to the log itself,
# as mpiexec would pass a message on only after the result.
_SERVE = """
def _serve():
    import os, pickle, socket, sys, dmacs
    from mpi4py import MPI
    world, test = MPI.COMM_WORLD, socket.socket(socket.AF_UNIX)
    first = {n: world.Split(world.rank < n) for n in range(2, world.size)}
    os.dup2(os.open(sys.argv[1] + "/log", os.O_WRONLY | os.O_APPEND), 2)
    test.connect(sys.argv[1] + "/socket")
    stream = test.makefile("rwb")
    def send(value):
        pickle.dump(value, stream)
        stream.flush()
    send(world.rank)
    while stream.peek(1):
        ranks, name, source, options = pickle.load(stream)
        try:
            send(getattr(dmacs, name)(source, comm=first.get(ranks), **options))
        except dmacs.DmacsError as error:
            send(error)
_serve()
"""


class Launch:
    """Real ranks, with `solve` and `resume` as in dmacs. `ranks=` takes only the first few.

    Each rank runs the code `set_up` once, and keeps the folder and the variables that it started
    with. After a crash or a hang, the next call gets new ranks. `ranks=1` runs in this process.
    """

    def __init__(self, size, set_up="", env=None):
        self._size, self._code, self._env = size, SELDOM_COLLECTING + set_up + _SERVE, env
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
            outcomes = list(map(pickle.load, streams))
        except BaseException:
            self._streams = []
            self._held.close()
            raise
        self._show_messages()
        assert len(set(map(type, outcomes))) == 1, outcomes
        if isinstance(outcomes[0], api.DmacsError):
            raise outcomes[0]
        assert all(each.ranks == ranks for each in outcomes)
        return outcomes[0]

    solve, resume = partialmethod(_call, "solve"), partialmethod(_call, "resume")

    def _show_messages(self):
        sys.stderr.write(self._log.read())

    def _start(self):
        hold = self._held.enter_context
        folder = Path(hold(tempfile.TemporaryDirectory()))
        log, self._log = (hold((folder / "log").open(mode)) for mode in "ar")
        self._held.callback(self._show_messages)
        server = hold(socket.create_server(str(folder / "socket"), family=socket.AF_UNIX))
        # Under `-m mpi4py`, an exception on one rank ends all.
        command = [*mpirun(self._size), sys.executable, "-m", "mpi4py", "-c", self._code, folder]
        self._process = hold(started(command, self._env, stdout=log, stderr=log))

        def has_caller():
            assert self._process.poll() is None, "the ranks did not start"
            return select.select([server], [], [], 0)[0]

        by_rank = {}
        for _ in range(self._size):
            wait_until(has_caller, _TIMEOUT)
            with server.accept()[0] as connection:  # It stays open until its stream is closed.
                connection.settimeout(_TIMEOUT)
                stream = hold(connection.makefile("rwb"))
            by_rank[pickle.load(stream)] = stream
        self._streams = [by_rank[rank] for rank in range(self._size)]
        return self._streams
