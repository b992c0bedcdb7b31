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
from dmacs.tsp.focused.crossing import Crossing, thorough_crossing
from dmacs.tsp.focused.schedule import Step
from dmacs.tsp.focused.workspace import load_tour, write_tour

_SLACK, _CITIES_SEARCHED = 0.4, 250.0
_HOTTER_WHEN_MIXED = 2  # Trails from migrants lag behind, and understate a loss of entropy.
_Place = tuple[int, int]  # of a tour: its ant among this rank's, and its number among that ant's


class PopulationSearch:
    """Both iterations leave `offspring`, and give each ant the shortest of its new tours.

    The trails learn from the `sample`. That is the offspring, unless tours have come from another
    colony: in a few generations, those tell more about the whole population.
    """

    def __init__(self, context: Context) -> None:
        self._context, self._builder = context, TourBuilder(context.ants.comm, context.prepared)
        self.release()

    def release(self) -> None:
        """Give up the memory of the last population."""
        self.offspring = self.sample = self._spare = np.empty((0, 0, 0), np.uint32)

    def build(self, room: np.ndarray, halted: Halted) -> None:
        """Fill the room with new tours."""
        context, lengths = self._context, np.full((*room.shape[:2], 1), -1)

        def build(thread: int, place: _Place) -> Iterator[None]:
            search, moves = context.workspaces[thread].chain.search, context.filters[thread]
            return self._builder.build(self._key(place), search, moves, room[place], lengths[place])

        self.offspring = self.sample = room
        self._fill(room, lengths[..., 0], build, halted)

    def cross(
        self, parents: np.ndarray, migrants: np.ndarray | None, step: Step, halted: Halted
    ) -> None:
        """Replace each tour by its child with a partner that lies a random distance ahead.

        Tours from another colony take the partners' places. When the step says so, the best tour
        takes that of the first parent in the first colony.
        """
        context, kept, lengths = self._context, parents.shape[1], np.full(parents.shape[:2], -1)
        tours, parameters = context.ants.count * kept, context.state.parameters
        shift, turn = divmod(1 + context.random_key() % (tours - 1), kept)
        room = self._spare if self._spare.shape == parents.shape else np.empty_like(parents)
        # This is collective, and other ranks may have no migrants.
        from_ants_ahead(context.ants.comm, parents, context.ants.count, shift, room)
        if migrants is not None:
            places = context.random_key(0) % len(migrants) + np.arange(lengths.size)
            room[:] = migrants = migrants[places.reshape(lengths.shape) % len(migrants)]
        temperature = step.temperature * parameters.xi * parameters.alpha
        temperature *= _HOTTER_WHEN_MIXED if context.options.mixed_ants else 1
        is_first = context.options.is_first_colony and 0 in context.ants.own_ants
        has_best, in_all = step.takes_best and is_first, kept * context.all_ants

        def cross(thread: int, place: _Place) -> Iterator[None]:
            work, own = context.workspaces[thread], parents[place[0], place[1] - turn]
            own = context.state.solution if has_best and place == (0, 0) else own
            if step.is_thorough:
                crossing = thorough_crossing(self._key(place))
            else:
                crossing = Crossing(self._key(place), _SLACK, _CITIES_SEARCHED, temperature, in_all)
            length = load_tour(context.prepared.space, work, own)
            lengths[place] = length - context.cross(thread, room[place], crossing)
            write_tour(work, room[place])
            yield

        self.offspring, self.sample = room, room if migrants is None else migrants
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
        ants = self._context.ants
        self._context.pool.run(make, np.ndindex(lengths.shape), halted)
        for own, ant in enumerate(ants.own_ants):
            shortest = lengths[own].view(np.uint64).argmin()  # −1, of no tour, is the longest.
            ants.objectives[ant], ants.own[own] = lengths[own, shortest], room[own, shortest]
