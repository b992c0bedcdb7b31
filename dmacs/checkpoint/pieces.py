"""The tables that a colony's ranks hold in blocks. They travel and are stored in bounded pieces."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dmacs.colony.colony import Colony
from dmacs.colony.state import ColonyState
from dmacs.cooperation.groups import Groups

TRAILS, POPULATION = "trails", "population"
DATASETS = {TRAILS: ("city", "tau"), POPULATION: ("solutions",)}


class Table(NamedTuple):
    """The shape of one. Its name is that of a group in the file."""

    name: str
    rows: int
    width: int
    together: int = 1  # the consecutive rows that always lie on one rank


class Piece(NamedTuple):
    """Consecutive rows of one colony's table: an array for each of its `DATASETS`."""

    table: Table
    first: int
    arrays: tuple[np.ndarray, ...]


def tables_of(state: ColonyState, trail_shape: tuple[int, int]) -> list[Table]:
    """Return a colony's trails and its population, as far as it has them."""
    kept, trails = state.kept_solutions, Table(TRAILS, *trail_shape)
    population = Table(POPULATION, state.parameters.ants * kept, len(state.solution), kept)
    return [trails] * bool(trails.width) + [population] * bool(kept)


def collected_pieces(groups: Groups, colony: Colony, table: Table) -> Iterator[Piece]:
    """Yield a table on the colony's leader, in order. Its other ranks send their rows meanwhile."""
    world, leader = groups.world, groups.members[groups.index][0]
    for rank, rows in groups.row_pieces(groups.index, table.rows, table.width, table.together):
        if rank == world.rank:
            is_trails = table.name == TRAILS
            arrays = colony.pheromone.get(rows) if is_trails else (_own_solutions(colony, rows)[1],)
            if groups.is_leader:
                yield Piece(table, rows.start, arrays)
            else:
                world.send(arrays, leader)
        elif groups.is_leader:
            yield Piece(table, rows.start, world.receive(rank))


def put_piece(colony: Colony, piece: Piece) -> None:
    """Take the rows of a piece that this rank holds."""
    if piece.table.name == TRAILS:
        colony.pheromone.put(piece.first, *piece.arrays)
    else:
        (solutions,) = piece.arrays
        start, own = _own_solutions(colony, slice(piece.first, piece.first + len(solutions)))
        own[:] = solutions[start - piece.first :][: len(own)]


def _own_solutions(colony: Colony, rows: slice) -> tuple[int, np.ndarray]:
    """Return the first of some rows of the population that this rank holds, and a view of them."""
    _, kept, size = colony.population.shape
    first = colony.ants.own_ants.start * kept
    start, stop = max(rows.start, first), max(rows.stop, first)
    return start, colony.population.reshape(-1, size)[start - first : stop - first]
