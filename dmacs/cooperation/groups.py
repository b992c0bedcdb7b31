"""Which ranks make up which colony."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

from dmacs.parallel.blocks import block, pieces
from dmacs.parallel.comm import Comm

T = TypeVar("T")


@dataclass(frozen=True)
class Groups:
    """One rank's view. Colonies are runs of consecutive ranks, and the first of each leads it."""

    world: Comm
    colony: Comm
    index: int  # of this rank's colony, among those that are alive
    members: list[range]

    @property
    def is_leader(self) -> bool:
        """Whether this rank sends and receives for its colony."""
        return self.colony.rank == 0

    def gather(self, value: T) -> list[T]:
        """Return each leader's value on every rank. Collective."""
        everyone = self.world.allgather(value if self.is_leader else None)
        return [everyone[ranks[0]] for ranks in self.members]  # type: ignore[misc]

    def row_pieces(
        self, index: int, size: int, width: int, together: int = 1
    ) -> Iterator[tuple[int, slice]]:
        """Cut a colony's rows into bounded pieces, each with a rank that holds it.

        Its ranks share them out in runs of `together`.
        """
        ranks = self.members[index]
        for place, rank in enumerate(ranks):
            runs = block(size // together, len(ranks), place)
            for rows in pieces(range(runs.start * together, runs.stop * together), width):
                yield rank, rows


def split_ranks(world: Comm, label: int) -> Groups:
    """Group the ranks by label. Labels must not fall as the rank rises. Collective."""
    labels = world.allgather(label)
    alive = sorted(set(labels))
    members = [range(first := labels.index(each), first + labels.count(each)) for each in alive]
    return Groups(world, world.split(label), alive.index(label), members)
