"""Drawing a tour, or trails, on the map."""

from typing import Any

import numpy as np

from dmacs.files.figures import COLOURS, escaped, trail_colours
from dmacs.problem.kind import Solution
from dmacs.problem.pheromone_matrix import PheromoneMatrix
from dmacs.tsp.instance import Tsp

_MARKED_UP_TO, _NAMED_UP_TO = 2000, 40
_MOST_TRAILS, _AS_VECTORS_UP_TO = 2_000_000, 50_000


def draw_tour(axes: Any, problem: Tsp, solution: Solution, owners: np.ndarray | None) -> None:
    """Draw a tour, coloured by the ranks that own the cities if those are given."""
    points, visits = problem.map_points()[:, :2], problem.positions(solution)
    here = visits[: len(visits) - problem.open]
    starts, ends = points[here], points[np.roll(visits, -1)[: len(here)]]
    groups = np.zeros(len(here), int) if owners is None else owners[here]
    if problem.metric.is_geographic:
        starts, ends, groups = _around_the_globe(starts, ends, groups)
    width = _line_width(problem)
    for group in np.unique(groups).tolist():
        legs = np.stack([starts, ends, np.full_like(starts, np.nan)], axis=1)[groups == group]
        # Legs that follow each other are drawn as one line.
        follows = np.append((legs[1:, 0] == legs[:-1, 1]).all(axis=1), False)
        line = legs[np.c_[np.ones(len(legs), bool), ~follows, ~follows]]
        colour = COLOURS[group % len(COLOURS)]
        axes.plot(*line.T, c=colour, lw=width, label=f"rank {group}", scalex=False, scaley=False)
    _draw_cities(axes, problem, points)
    if owners is not None and owners.max() < len(COLOURS):
        below = 0.5, -0.13
        legend = axes.legend(loc="upper center", bbox_to_anchor=below, ncols=4, frameon=False)
        for handle in legend.get_lines():
            handle.set_linewidth(2)
    _frame(axes, problem)


def draw_trails(axes: Any, problem: Tsp, matrix: PheromoneMatrix) -> Any:
    """Draw the strongest last. Of very many, the weakest are left out."""
    from matplotlib.collections import LineCollection

    points, (rows, columns, levels) = problem.map_points()[:, :2], matrix.edges()
    colours, starts, ends = trail_colours(levels), points[rows], points[columns]
    if problem.metric.is_geographic:
        starts, ends, levels = _around_the_globe(starts, ends, levels)
    drawn = np.argsort(levels, kind="stable")[-_MOST_TRAILS:]
    starts, ends, levels = starts[drawn], ends[drawn], levels[drawn]
    widths = _line_width(problem) * (0.25 + 0.95 * np.asarray(colours["norm"](levels)))
    legs: Any = np.stack([starts, ends], axis=1)
    lines = LineCollection(legs, array=levels, linewidths=widths, capstyle="round", **colours)
    lines.set_rasterized(len(levels) > _AS_VECTORS_UP_TO)
    axes.add_collection(lines, autolim=False)
    _draw_cities(axes, problem, points)
    _frame(axes, problem)
    return lines


def _line_width(problem: Tsp) -> float:
    return float(np.clip(45 / np.sqrt(problem.size), 0.12, 1.3))


def _draw_cities(axes: Any, problem: Tsp, points: np.ndarray) -> None:
    if problem.size <= _MARKED_UP_TO:
        area = min(14, 1200 / problem.size)
        axes.scatter(points[:, 0], points[:, 1], s=area, c="#333333", linewidths=0, zorder=3)
    named = points if problem.size <= _NAMED_UP_TO else ()
    for city, point in zip(problem.ids, named, strict=False):
        axes.annotate(escaped(city, 24), point, (3, 3), textcoords="offset points", fontsize=7)


def _around_the_globe(
    starts: np.ndarray, ends: np.ndarray, groups: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Let a leg across the date line leave the map on one side and come in on the other."""
    turn = np.c_[360 * np.round((ends - starts)[:, 0] / 360), np.zeros(len(starts))]
    over = turn[:, 0] != 0
    starts, ends = np.r_[starts, (starts + turn)[over]], np.r_[ends - turn, ends[over]]
    return starts, ends, np.r_[groups, groups[over]]


def _window(problem: Tsp) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the corners of the map, and the height of a unit of y over that of one of x."""
    points = problem.map_points()[:, :2]
    low, high = points.min(axis=0), points.max(axis=0)
    size = float((high - low).max()) or 1.0
    margin = np.maximum(0.05 * size, (0.25 * size - (high - low)) / 2)
    low, high = low - margin, high + margin
    if not problem.metric.is_geographic:
        return low, high, 1.0
    stretch = 1 / max(0.2, np.cos(np.radians((low + high)[1] / 2)))
    return np.maximum(low, (-180, -90)), np.minimum(high, (180, 90)), stretch


def map_shape(problem: Tsp) -> float | None:
    """Return the map's height over its width. There is no map without coordinates."""
    if problem.coordinates is None:
        return None
    low, high, stretch = _window(problem)
    return float(stretch * (high - low)[1] / (high - low)[0])


def _frame(axes: Any, problem: Tsp) -> None:
    (low, high, stretch), geographic = _window(problem), problem.metric.is_geographic
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect=stretch)
    axes.set(xlabel="longitude" * geographic, ylabel="latitude" * geographic)
    axes.tick_params(labelsize=8)
