"""The policies under which all colonies meet at fixed iterations. Their runs repeat exactly."""

from typing import NamedTuple

from dmacs.colony.parameters import Parameters
from dmacs.cooperation.exchange import Exchange

DEFAULT_PERIOD = 16


class Summary(NamedTuple):
    """How a colony is doing."""

    length: int
    mean_length: int
    parameters: Parameters


class Synchronous(Exchange):
    """Compares the colonies, lets a subclass trade something, and sets the next date."""

    synchronous = True

    @property
    def period(self) -> int:
        """The iterations between meetings, unless the policy adapts them."""
        return self.every or DEFAULT_PERIOD

    def is_due(self) -> bool:
        state = self.colony.state
        return state.iteration >= (state.meets_at or self.period)

    def exchange(self) -> None:
        state = self.colony.state
        summaries = self.groups.gather(Summary(state.length, state.mean_length, state.parameters))
        leader = min(range(len(summaries)), key=lambda index: summaries[index].length)
        behind = summaries[leader].length < state.length
        state.meets_at = state.iteration + self.transfer(summaries, leader)
        if behind:
            self.note_behind(summaries[leader].parameters)
        elif any(other.length > state.length for other in summaries):
            state.defeats = 0

    def transfer(self, summaries: list[Summary], leader: int) -> int:
        """Exchange something, and return the iterations until the next meeting."""
        raise NotImplementedError


class BestSolution(Synchronous):
    """Every colony takes the best tour. Focused colonies merge all tours into theirs."""

    def transfer(self, summaries: list[Summary], leader: int) -> int:
        own = self.colony.state.tour
        merging = any(s.parameters.construction == "focused" for s in summaries)
        for index in range(len(summaries)) if merging else [leader]:
            tour = own.copy()
            self.groups.world.bcast_array(tour, self.groups.members[index][0])
            self.colony.adopt(tour, summaries[index].length)
        return self.period


class BestTrails(Synchronous):
    """Randall's interacting colonies: the trails of the colony with the best tour are copied."""

    def transfer(self, summaries: list[Summary], leader: int) -> int:
        world, pheromone = self.groups.world, self.colony.pheromone
        width = pheromone.trails.city.shape[1]
        for rank, rows in self.groups.row_pieces(leader, self.colony.prepared.size, width):
            piece = world.bcast(pheromone.get(rows) if rank == world.rank else None, rank)
            pheromone.put(rows.start, *piece)
        pheromone.reweigh()
        return self.period
