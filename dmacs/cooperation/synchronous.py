"""The policies under which all colonies exchange at fixed iterations. Their runs repeat exactly."""

from typing import NamedTuple

from dmacs.cooperation.policy import Policy
from dmacs.parallel.comm import doubling_steps

DEFAULT_PERIOD = 16


class Best(NamedTuple):
    """The colony with the best solution: of equals, the first."""

    colony: int
    objective: int


class Synchronous(Policy):
    """Compares the colonies, lets a subclass transfer something, and sets the next exchange."""

    synchronous = True

    @property
    def period(self) -> int:
        """The iterations between exchanges, unless the policy adapts them."""
        return self.every or DEFAULT_PERIOD

    def is_due(self) -> bool:
        state = self.colony.state
        return state.iteration >= (state.next_exchange or self.period)

    def exchange(self) -> None:
        groups, state, own = self.groups, self.colony.state, self.colony.state.objective
        least, most = groups.world.max_of(-own, own)
        (first,) = groups.world.max_of(-groups.index if own == -least else -len(groups.members))
        best = Best(-first, -least)
        parameters = state.parameters
        if self.adapts:
            parameters = groups.world.bcast(parameters, groups.members[best.colony][0])
        state.next_exchange = state.iteration + self.transfer(best)
        if best.objective < own:
            self.note_behind(parameters)
        elif most > state.objective:
            state.times_behind = 0

    def transfer(self, best: Best) -> int:
        """Exchange something, and return the iterations until the next exchange."""
        raise NotImplementedError


class BestSolution(Synchronous):
    """Every colony takes the best solution.

    If any can merge solutions, each takes that of the colony 1, 2, 4, … behind it in turn. Those
    hold what their colonies have just taken, so ⌈log₂ C⌉ merges bring in the parts of all.
    """

    def transfer(self, best: Best) -> int:
        groups, colony, count = self.groups, self.colony, len(self.groups.members)
        if not groups.world.max_of(colony.merges_solutions)[0]:
            solution = colony.state.solution.copy()
            groups.world.bcast_array(solution, groups.members[best.colony][0])
            colony.adopt(solution, best.objective)
            return self.period
        for step in doubling_steps(count):
            own, arrived = (colony.state.solution, colony.state.objective), None
            if groups.is_leader:
                ahead, behind = (groups.index + step) % count, (groups.index - step) % count
                (arrived,) = groups.leaders.exchange([(own, ahead)], [behind])
            colony.adopt(*groups.colony.bcast(arrived))
        return self.period


class BestTrails(Synchronous):
    """Randall's interacting colonies: all copy the trails of the best colony."""

    transfers_trails = True

    def transfer(self, best: Best) -> int:
        world, pheromone = self.groups.world, self.colony.pheromone
        shape = self.colony.prepared.size, pheromone.width
        for rank, rows in self.groups.row_pieces(best.colony, *shape):
            piece = world.bcast(pheromone.get(rows) if rank == world.rank else None, rank)
            pheromone.put(rows.start, *piece)
        pheromone.reweigh()
        return self.period
