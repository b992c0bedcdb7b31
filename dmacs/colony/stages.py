"""The stages of work that ranks share out before the search."""

from collections.abc import Iterator
from typing import NamedTuple

from dmacs.parallel.blocks import block
from dmacs.parallel.comm import Comm
from dmacs.parallel.reporting import report


class SetUp(NamedTuple):
    """The ranks that prepare an instance together."""

    comm: Comm
    searches_whole: bool = True  # whether anything searches the whole instance, and not only parts

    def slices(self, stage: str, rows: int, at_once: int, ranks: Comm) -> Iterator[slice]:
        """Yield the block of some rows that this rank has among `ranks`, a slice at a time.

        Those may be the ranks of one host, and all hosts make the same reports. Work that fits in
        one slice makes none, so a small instance is always prepared. Collective.
        """
        own = block(rows, ranks.size, ranks.rank)
        (count,) = self.comm.max_of(-(-len(own) // at_once))
        for number in range(count):
            if part := block(len(own), count, number):
                yield slice(own.start + part.start, own.start + part.stop)
            if rows > at_once:
                report(stage, (number + 1) / count, self.comm)
        ranks.barrier()
