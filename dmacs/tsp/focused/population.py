"""The iterations that make a population: building it, and each generation.

A rank's part of it is an array of its ants × the tours that each keeps × the cities. The old one is
never written, so an iteration that is halted leaves no trace.
"""

from collections.abc import Callable, Iterator

import numpy as np

from dmacs.parallel.threads import Halted
from dmacs.parallel.transpose import from_ants_ahead
from dmacs.tsp.focused.building import TourBuilder
from dmacs.tsp.focused.context import Context
from dmacs.tsp.focused.crossing import Crossing
from dmacs.tsp.focused.schedule import Step
from dmacs.tsp.focused.workspace import load_tour, write_tour

_SLACK, _CITIES_SEARCHED = 0.4, 250.0
_Place = tuple[int, int]  # of a tour: its ant among this rank's, and its number among that ant's


class PopulationSearch:
    """Both iterations leave `offspring`, and give each ant the shortest of its new tours."""

    def __init__(self, context: Context) -> None:
        self._context, self._builder = context, TourBuilder(context.prepared)
        self.release()

    def release(self) -> None:
        """Give up the memory of the last population."""
        self.offspring = self._spare = np.empty((0, 0, 0), np.uint32)

    def build(self, room: np.ndarray, halted: Halted) -> None:
        """Fill the room with new tours."""
        context, lengths = self._context, np.full((*room.shape[:2], 1), -1)

        def build(thread: int, place: _Place) -> Iterator[None]:
            search, moves = context.workspaces[thread].chain.search, context.filters[thread]
            return self._builder.build(self._key(place), search, moves, room[place], lengths[place])

        self._fill(room, lengths[..., 0], build, halted)

    def cross(
        self, parents: np.ndarray, migrants: np.ndarray | None, step: Step, halted: Halted
    ) -> None:
        """Replace each tour by its child with a partner that lies a random distance ahead.

        Tours from another colony take the places of every other partner. When the step says
        so, the best tour takes that of the first parent.
        """
        context, kept, lengths = self._context, parents.shape[1], np.full(parents.shape[:2], -1)
        tours, parameters = context.ants.count * kept, context.state.parameters
        shift, turn = divmod(1 + context.random_key() % (tours - 1), kept)
        room = self._spare if self._spare.shape == parents.shape else np.empty_like(parents)
        from_ants_ahead(context.ants.comm, parents, context.ants.count, shift, room)
        if migrants is not None:
            places = room.reshape(-1, room.shape[2])[shift % 2 :: 2][: len(migrants)]
            places[:] = migrants[: len(places)]
        temperature = step.temperature * parameters.xi * parameters.alpha
        has_best = step.takes_best and 0 in context.ants.own_ants

        def cross(thread: int, place: _Place) -> Iterator[None]:
            work, own = context.workspaces[thread], parents[place[0], place[1] - turn]
            own = context.state.solution if has_best and place == (0, 0) else own
            crossing = Crossing(self._key(place), _SLACK, _CITIES_SEARCHED, temperature, tours)
            length = load_tour(context.prepared.space, work, own)
            lengths[place] = length - context.cross(thread, room[place], crossing)
            write_tour(work, room[place])
            yield

        self._fill(room, lengths, cross, halted)
        self._spare = parents

    def _key(self, place: _Place) -> int:
        return self._context.random_key(self._context.ants.own_ants[place[0]], place[1])

    def _fill(
        self,
        room: np.ndarray,
        lengths: np.ndarray,
        make: Callable[[int, _Place], Iterator[None]],
        halted: Halted,
    ) -> None:
        ants, self.offspring = self._context.ants, room
        self._context.pool.run(make, np.ndindex(lengths.shape), halted)
        for own, ant in enumerate(ants.own_ants):
            shortest = lengths[own].view(np.uint64).argmin()  # −1, of no tour, is the longest.
            ants.objectives[ant], ants.own[own] = lengths[own, shortest], room[own, shortest]
