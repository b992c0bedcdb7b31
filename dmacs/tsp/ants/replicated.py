"""Randall's parallel ants: each rank has all the trails, and builds whole tours.

The trails stand still meanwhile. Then all ranks apply all local updates in ant order, so the copies
agree, and the tours depend on neither ranks nor threads.
"""

from collections.abc import Iterator

from dmacs.parallel.comm import MpiHandles
from dmacs.parallel.threads import Halted
from dmacs.tsp.ants.ants import Ants, TransitionRule, new_ants, place
from dmacs.tsp.ants.colony import WholeTourColony
from dmacs.tsp.ants.constructions import Replicated
from dmacs.tsp.ants.lockstep import advance


class ReplicatedColony(WholeTourColony):
    """A thread moves a group of ants in lockstep, as a lone rank would."""

    holds_all_rows = Replicated.holds_all_rows

    def set_up(self) -> None:
        super().set_up()
        self._groups = []
        for share in self.pool.shares(len(self.ants.own)):
            tours, width = self.ants.own[share], self.pheromone.tau.shape[1]
            ants = new_ants(self.prepared.space, len(tours), 0, tours, 1, width)
            self._groups.append((self.ants.own_ants[share.start], ants))

    def build_tours(self, transition: TransitionRule, halted: Halted) -> int:
        space, trails, key = self.prepared.space, self.pheromone.trails, self.random_key()
        no_update = transition._replace(xi=0.0)

        def walk(thread: int, group: tuple[int, Ants]) -> Iterator[None]:
            first, ants = group
            rounds = self.rounds_per_slice(ants)
            place(ants, key, first)
            while advance(space, trails, ants, no_update, MpiHandles(), rounds)[0] == rounds:
                yield

        self.pool.run(walk, self._groups, halted)
        if not (reason := self.comm.max_of(halted(), while_waiting=halted)[0]):
            self.rule.local_updates()
        return reason
