"""The best colony's trails for the user: from a run or a checkpoint, and as a picture."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from dmacs.checkpoint.pieces import TRAILS, Piece, Table, collected_pieces
from dmacs.colony.colony import Colony
from dmacs.colony.state import best_colony
from dmacs.cooperation.groups import Groups
from dmacs.files import figures
from dmacs.problem.instance import Instance
from dmacs.problem.pheromone_matrix import PheromoneMatrix
from dmacs.run.registry import kind_named

_MOST_CELLS = 1000  # along a side of the picture of a matrix


def from_pieces(
    problem: Instance, numbering: np.ndarray, pieces: Iterable[Piece]
) -> PheromoneMatrix:
    parts = [piece.arrays for piece in pieces if piece.table.name == TRAILS]
    targets, tau = map(np.concatenate, zip(*parts, strict=True))
    return kind_named(problem.kind).pheromone_matrix(problem, numbering, targets, tau)


def gather_pheromone(problem: Instance, groups: Groups, colony: Colony) -> PheromoneMatrix:
    """Return it on every rank. Collective."""
    best, matrix = best_colony(groups.gather(colony.state.summary)), None
    if groups.index == best:
        table = Table(TRAILS, colony.prepared.size, colony.pheromone.width)
        if pieces := list(collected_pieces(groups, colony, table)):
            matrix = from_pieces(problem, colony.prepared.numbering, pieces)
    return groups.world.shared(matrix, groups.members[best][0])


def draw_pheromone(problem: Instance, matrix: PheromoneMatrix, path: Path | None) -> Any:
    """Return a figure of the trails on the map, or else of the matrix, saved if asked to."""
    kind = kind_named(problem.kind)
    if (shape := kind.map_shape(problem)) is not None:
        figure = figures.new_figure(8.5, min(8.0, max(3.0, 1.0 + 6.8 * shape)))
        drawn = kind.draw_trails(figure.add_subplot(), problem, matrix)
    else:
        figure = figures.new_figure(7, 6 if matrix.shape[0] > 1 else 2.5)
        drawn = _draw_matrix(figure.add_subplot(), matrix)
    figure.colorbar(drawn, label="pheromone", shrink=0.7)
    figure.suptitle(f"{figures.escaped(problem.name)}: the trails")
    if path:
        figures.save(figure, path)
    return figure


def _draw_matrix(axes: Any, matrix: PheromoneMatrix) -> Any:
    """A cell of a large one shows the strongest of its trails."""
    (rows, columns), (starts, ends, levels) = matrix.shape, matrix.edges()
    if matrix.is_symmetric:
        starts, ends, levels = np.r_[starts, ends], np.r_[ends, starts], np.r_[levels, levels]
    height, width = min(rows, _MOST_CELLS), min(columns, _MOST_CELLS)
    cells = np.full((height, width), matrix.rest, np.float32)
    np.maximum.at(cells, (starts * height // rows, ends * width // columns), levels)
    extent = -0.5, columns - 0.5, rows - 0.5, -0.5
    axes.set(xlabel="column", ylabel="row")
    axes.locator_params(integer=True, min_n_ticks=1)
    return axes.imshow(cells, **figures.trail_colours(cells), extent=extent, aspect="auto")
