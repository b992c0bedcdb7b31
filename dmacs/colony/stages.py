"""The stages of work that ranks share out before the search."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from dmacs.parallel.blocks import block
from dmacs.parallel.comm import Comm
from dmacs.parallel.reporting import report

ROWS_AT_ONCE = 2**16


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

    def table(
        self,
        stage: str,
        shape: tuple[int, ...],
        part: Callable[[slice], np.ndarray],
        kind: DTypeLike = float,
    ) -> np.ndarray:
        """Return a table that a host holds once, given how to make some rows. Collective."""
        table = self.comm.shared_empty(shape, kind)
        for rows in self.slices(stage, len(table), ROWS_AT_ONCE, self.comm.sharers(table)):
            table[rows] = part(rows)
        return table
