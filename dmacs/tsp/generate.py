"""Made-up instances, with whole coordinates and the EUC_2D metric."""

import math

import numpy as np

from dmacs.tsp.instance import Tsp

SIDE = 1_000_000
PITCH = 100


def random_points(size: int, seed: int) -> tuple[Tsp, str]:
    """Return cities spread evenly over a square, and a description."""
    points = np.random.default_rng(seed).integers(SIDE, size=(size, 2))
    return _instance("random", points), f"uniform in a square of side {SIDE}, seed {seed}"


def clustered_points(size: int, seed: int) -> tuple[Tsp, str]:
    """Return cities in Gaussian clusters of about a hundred, and a description."""
    random = np.random.default_rng(seed)
    centres = random.integers(SIDE, size=(max(2, size // 100), 2))
    offsets = random.normal(scale=SIDE / math.sqrt(size), size=(size, 2))
    points = np.rint(random.choice(centres, size) + offsets)
    return _instance("clustered", points), f"{len(centres)} Gaussian clusters, seed {seed}"


def grid_points(size: int, seed: int) -> tuple[Tsp, str]:
    """Return the squarest full grid of `size` holes, shuffled, and a description with its optimum.

    No leg is shorter than the pitch, and a comb-shaped tour uses no longer one. With an odd number
    of holes, a tour cannot alternate between a chessboard's colours, so one leg is a diagonal.
    """
    rows = max(r for r in range(1, math.isqrt(size) + 1) if size % r == 0)
    points = PITCH * np.c_[np.divmod(np.random.default_rng(seed).permutation(size), rows)]
    if rows == 1:
        optimum = 2 * (size - 1) * PITCH
    else:
        optimum = size * PITCH + size % 2 * round((math.sqrt(2) - 1) * PITCH)
    return _instance("grid", points), f"{size // rows} x {rows} holes, optimum {optimum}"


def _instance(kind: str, points: np.ndarray) -> Tsp:
    ids = np.arange(1, len(points) + 1)
    return Tsp.from_coordinates(points, metric="EUC_2D", name=f"{kind}{len(points)}", ids=ids)


GENERATORS = {"random": random_points, "clustered": clustered_points, "grid": grid_points}
