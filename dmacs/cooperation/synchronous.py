"""The policies under which all colonies meet at fixed iterations. Their runs repeat exactly."""

from typing import NamedTuple

from dmacs.colony.parameters import Parameters
from dmacs.cooperation.exchange import Exchange

DEFAULT_PERIOD = 16


class Standing(NamedTuple):
    """How a colony is doing."""

    length: int
    mean_length: int
    parameters: Parameters


class Meeting(Exchange):
    """Compares the colonies, lets a subclass trade something, and sets the next date."""

    synchronous = True

    @property
    def period(self) -> int:
        """The iterations between meetings, unless the policy adapts them."""
        return self.every or DEFAULT_PERIOD

    def is_due(self) -> bool:
        state = self.colony.state
        return state.iteration >= (state.meets_at or self.period)

    def meet(self) -> None:
        state = self.colony.state
        standings = self.team.gather(Standing(state.length, state.mean_length, state.parameters))
        leader = min(range(len(standings)), key=lambda index: standings[index].length)
        behind = standings[leader].length < state.length
        state.meets_at = state.iteration + self.trade(standings, leader)
        if behind:
            self.lose_to(standings[leader].parameters)
        elif any(other.length > state.length for other in standings):
            state.defeats = 0

    def trade(self, standings: list[Standing], leader: int) -> int:
        """Exchange something, and return the iterations until the next meeting."""
        raise NotImplementedError


class BestTour(Meeting):
    """Every colony takes the best tour. Focused colonies merge all tours into theirs."""

    def trade(self, standings: list[Standing], leader: int) -> int:
        own, merging = (
            self.colony.state.tour,
            any(s.parameters.construction == "focused" for s in standings),
        )
        for index in range(len(standings)) if merging else [leader]:
            tour = own.copy()
            self.team.world.bcast_array(tour, self.team.members[index][0])
            self.colony.adopt(tour, standings[index].length)
        return self.period


class BestTrails(Meeting):
    """Randall's interacting colonies: the trails of the colony with the best tour are copied."""

    def trade(self, standings: list[Standing], leader: int) -> int:
        world, pheromone = self.team.world, self.colony.pheromone
        width = pheromone.trails.city.shape[1]
        for rank, rows in self.team.row_pieces(leader, self.colony.prepared.size, width):
            piece = world.bcast(pheromone.get(rows) if rank == world.rank else None, rank)
            pheromone.put(rows.start, *piece)
        pheromone.reweigh()
        return self.period
