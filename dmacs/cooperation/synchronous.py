"""The policies under which all colonies exchange at fixed iterations. Their runs repeat exactly."""

from typing import NamedTuple

from dmacs.colony.parameters import Parameters
from dmacs.cooperation.policy import Policy

DEFAULT_PERIOD = 16


class Summary(NamedTuple):
    """How a colony is doing."""

    objective: int
    mean_objective: int
    parameters: Parameters
    merges_solutions: bool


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
        state, merges = self.colony.state, self.colony.merges_solutions
        own = Summary(state.objective, state.mean_objective, state.parameters, merges)
        summaries = self.groups.gather(own)
        best = min(range(len(summaries)), key=lambda index: summaries[index].objective)
        behind = summaries[best].objective < state.objective
        state.next_exchange = state.iteration + self.transfer(summaries, best)
        if behind:
            self.note_behind(summaries[best].parameters)
        elif any(other.objective > state.objective for other in summaries):
            state.times_behind = 0

    def transfer(self, summaries: list[Summary], best: int) -> int:
        """Exchange something, and return the iterations until the next exchange."""
        raise NotImplementedError


class BestSolution(Synchronous):
    """Every colony takes the best solution. Those that can, merge all the others into theirs."""

    def transfer(self, summaries: list[Summary], best: int) -> int:
        own = self.colony.state.solution
        merging = any(each.merges_solutions for each in summaries)
        for index in range(len(summaries)) if merging else [best]:
            solution = own.copy()
            self.groups.world.bcast_array(solution, self.groups.members[index][0])
            self.colony.adopt(solution, summaries[index].objective)
        return self.period


class BestTrails(Synchronous):
    """Randall's interacting colonies: all copy the trails of the best colony."""

    transfers_trails = True

    def transfer(self, summaries: list[Summary], best: int) -> int:
        world, pheromone = self.groups.world, self.colony.pheromone
        width = pheromone.tau.shape[1]
        for rank, rows in self.groups.row_pieces(best, self.colony.prepared.size, width):
            piece = world.bcast(pheromone.get(rows) if rank == world.rank else None, rank)
            pheromone.put(rows.start, *piece)
        pheromone.reweigh()
        return self.period
