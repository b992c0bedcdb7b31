"""Which ranks make up which colony."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

from dmacs.parallel.blocks import block, pieces
from dmacs.parallel.comm import Comm, doubling_steps

T = TypeVar("T")


@dataclass(frozen=True)
class Groups:
    """One rank's view. Colonies are runs of consecutive ranks, and the first of each leads it."""

    world: Comm
    colony: Comm
    index: int  # of this rank's colony, among those that are alive
    members: list[range]
    leaders: Comm = Comm()  # in which a leader's rank is its `index`. Only they use it.

    @property
    def is_leader(self) -> bool:
        """Whether this rank sends and receives for its colony."""
        return self.colony.rank == 0

    @property
    def ahead(self) -> list[int]:
        """The colonies 1, 2, 4, … ahead. What each passes on to those reaches all."""
        count = len(self.members)
        return [(self.index + step) % count for step in doubling_steps(count)]

    def gather(self, value: T) -> list[T]:
        """Return each leader's value on every rank. Collective."""
        everyone = self.world.allgather(value if self.is_leader else None)
        return [everyone[ranks[0]] for ranks in self.members]  # type: ignore[misc]

    def fetch(self, own: T, wanted: list[int]) -> list[T]:
        """Return the values of some other colonies, given each leader's own. Collective.

        A value goes down a binary tree of those who want it, so no leader sends it more than twice.
        """
        found: dict[int, T] = {self.index: own}
        if self.is_leader:
            trees = {source: [source] for source in sorted([self.index, *wanted])}
            for colony, theirs in enumerate(self.leaders.allgather(wanted)):
                for source in trees.keys() & theirs:
                    trees[source].append(colony)
            places = {source: tree.index(self.index) + 1 for source, tree in trees.items()}
            for depth in range(1, 1 + max(places.values()).bit_length()):
                leaving = [
                    (found[source], child)
                    for source, place in places.items()
                    if place.bit_length() == depth
                    for child in trees[source][2 * place - 1 : 2 * place + 1]
                ]
                due = [source for source in places if places[source].bit_length() == depth + 1]
                parents = [trees[source][places[source] // 2 - 1] for source in due]
                found.update(zip(due, self.leaders.exchange(leaving, parents), strict=True))
        return self.colony.bcast([found[each] for each in wanted] if self.is_leader else None)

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
    colony = world.split(label)
    leaders = world.split(int(colony.rank > 0)) if len(alive) > 1 else Comm()
    return Groups(world, colony, alive.index(label), members, leaders)
