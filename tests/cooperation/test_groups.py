"""What goes between the leaders of many colonies, on real ranks."""

import pytest

from tests.support import script

_CODE = """
import sys
import numpy as np
import dmacs
from dmacs.cooperation.asynchronous import Asynchronous
from dmacs.cooperation.groups import split_ranks
from dmacs.cooperation.synchronous import BestSolution
from dmacs.parallel.mailbox import Mailbox
from dmacs.parallel.world import world
from dmacs.tsp.focused.colony import FocusedColony
comm, random = world(), np.random.default_rng(1)
groups = split_ranks(comm, max(0, comm.rank - 1))
count, sent, exchange = len(groups.members), [], type(comm).exchange
type(comm).exchange = lambda self, out, sources: sent.extend(out) or exchange(self, out, sources)
everyone_wants_the_first = [[0]] * count
for wants in [everyone_wants_the_first] + [random.integers(count, size=(count, 3)) for _ in range(20)]:
    wanted = sorted(set(map(int, wants[groups.index])) - {groups.index})
    assert groups.fetch(100 + groups.index, wanted) == [100 + each for each in wanted]
    assert all([value for value, _ in sent].count(value) <= 2 for value, _ in sent)
    sent.clear()
whole = comm.reduce([comm.rank], list.__add__)
assert comm.rank or whole == list(range(comm.size))

# Only the last colony can find a good tour, and it tells three of the others.
peers, send = set(), Mailbox.send
def spy(self, value, rank):
    if isinstance(value, bytes):
        peers.add(rank)
    send(self, value, rank)
Mailbox.send = spy
after = Asynchronous.after_iteration
def in_step(self, improved):
    after(self, improved)
    for _ in range(4):
        comm.barrier()
        self.poll()
Asynchronous.after_iteration = in_step
tables = [{"local_search": "none", "beta": 0, "alpha": 0}] * 6 + [{}]
result = dmacs.solve(sys.argv[1], colony=tables, ants=2, iterations=4)
assert max(each["cost"] for each in result.colonies) < 1.1 * result.cost and 0 < len(peers) + groups.colony.rank <= 3

merges, adopt, transfer = [], FocusedColony.adopt, BestSolution.transfer
FocusedColony.adopt = lambda *arguments: merges.append(adopt(*arguments))
def checked(self, best):
    period = transfer(self, best)
    assert len(merges) == 3 and self.colony.state.objective <= best.objective
    return period
BestSolution.transfer = checked
dmacs.solve(sys.argv[1], preset="best", colonies=7, exchange="sync", exchange_every=1, iterations=2)
assert merges
"""  # noqa: E501


@pytest.mark.drill
def test_solutions_reach_all_colonies_in_few_messages_and_merges(cities):
    script(8, _CODE, cities, timeout=200)
