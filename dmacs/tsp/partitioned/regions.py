"""Cutting the map into regions. A region is made of words: k-d leaves of 32 cities."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dmacs.parallel.blocks import pieces
from dmacs.tsp.bound.forest import graph_of
from dmacs.tsp.geometry.numbering import WORD, kd_blocks, words_of
from dmacs.tsp.geometry.space import Space, fixed_edges, word_boxes

_MOST_POINTS_ON_AN_EDGE = 256
_POINTS_FOR_A_WORD = 128  # Where an edge crosses empty space, many lead to the same.
_NO_CITIES = np.empty(0, np.uint32)


class Region(NamedTuple):
    words: np.ndarray
    added: np.ndarray = _NO_CITIES
    removed: np.ndarray = _NO_CITIES

    def cities(self, size: int) -> np.ndarray:
        cities = (self.words[:, None] * WORD + np.arange(WORD)).ravel()
        return np.r_[cities[(cities < size) & ~np.isin(cities, self.removed)], self.added]


def first_regions(space: Space) -> list[Region]:
    """Return the k-d blocks, for a subtour each.

    A subtour must hold both ends of a fixed edge, so the first block takes all those. It also takes
    what is left of a block that then has too few cities for a subtour.
    """
    fixed, others = np.unique(fixed_edges(space)), []
    first, *blocks = kd_blocks(space.cells, len(space.operands))
    words = [words_of(first)]
    for cities in blocks:
        own = words_of(cities)
        removed = fixed[slice(*np.searchsorted(fixed, [cities.start, cities.stop]))]
        if len(cities) - len(removed) < 3:
            words.append(own)
        else:
            others.append(Region(own, removed=removed))
    added = np.concatenate([_NO_CITIES, *(each.removed for each in others)])
    return [Region(np.concatenate(words), added), *others]


def random_regions(space: Space, count: int, key: int) -> list[Region]:
    """Return so many compact regions of equal size, which hold every word once.

    The map is turned and split unevenly, so that each key gives other borders.
    """
    random, (x, y, z) = np.random.default_rng(key), word_boxes(space).sum(axis=1).T
    cosine, sine = random.integers(1, 1000, 2)  # but for a factor. All processors round alike.
    turned = cosine * x + sine * y, cosine * y - sine * x, np.sqrt(cosine**2 + sine**2) * z

    def split(words: np.ndarray, parts: int) -> Iterator[Region]:
        if parts == 1:
            yield Region(words)
            return
        along = max((axis[words] for axis in turned), key=np.ptp)
        words = words[np.argsort(along, kind="stable")]
        first = int(random.integers(-(-parts // 3), parts - -(-parts // 3) + 1))
        yield from split(words[: len(words) * first // parts], first)
        yield from split(words[len(words) * first // parts :], parts - first)

    return list(split(np.arange(len(x)), count))


def along_long_edges(space: Space, tour: np.ndarray, cities: int) -> Region:
    """Return up to so many cities that lie along the longest edges, and at an open path's ends.

    No compact region holds both ends of such an edge, so none could remove it.
    """
    most = cities // WORD
    ends, boxes = _longest_edges(space, tour, most), word_boxes(space)
    starts, stops = np.nan_to_num(space.points.reshape(-1, 3)[ends.T])
    side = np.median((boxes[:, 1] - boxes[:, 0]).max(axis=1)) or 1.0
    steps = np.minimum(2 * np.abs(stops - starts).max(axis=1) / side, _MOST_POINTS_ON_AN_EDGE)
    words = [np.empty(0, np.int64)]
    if space.has_dummy:
        words.append(tour.take(tour.argmin() + np.arange(-1, 2), mode="wrap") // WORD)
    counts = 2 + steps.astype(int)
    wanted = 1 + np.searchsorted(np.cumsum(counts), _POINTS_FOR_A_WORD * most)
    lines = [np.linspace(*each) for each in zip(starts, stops, counts[:wanted], strict=False)]
    found = np.concatenate([*words, _words_at(space, np.concatenate(lines))])
    return Region(found[np.sort(np.unique(found, return_index=True)[1])[:most]])


def _longest_edges(space: Space, tour: np.ndarray, count: int) -> np.ndarray:
    ends = np.empty((0, 2), np.uint32)
    for part in pieces(range(len(tour)), 2):
        following = tour.take(np.arange(part.start, part.stop) + 1, mode="wrap")
        ends, lengths = graph_of(space, np.r_[ends, np.c_[tour[part], following]])
        shortest = np.partition(lengths, -min(count, len(ends)))[-min(count, len(ends))]
        is_long = lengths >= shortest
        ends = ends[is_long][np.argsort(-lengths[is_long], kind="stable")[:count]]
    return ends


def _words_at(space: Space, points: np.ndarray) -> np.ndarray:
    """Go down the k-d tree, each time into the nearer cell."""
    cells = np.ones(len(points), np.int64)
    while 2 * cells[0] < len(space.cells):
        boxes = space.boxes[np.stack([2 * cells, 2 * cells + 1])]
        gaps = np.maximum(np.maximum(boxes[:, :, 0] - points, points - boxes[:, :, 1]), 0)
        cells = 2 * cells + (gaps**2).sum(axis=2).argmin(axis=0)
    return space.cells[cells, 0]
