"""Slow, obvious versions of the kernels."""

import itertools
import math

import numpy as np
from hypothesis import strategies as st

from dmacs import Tsp
from dmacs.colony.stages import SetUp
from dmacs.parallel.comm import Comm
from dmacs.tsp.geometry.metrics import Metric
from dmacs.tsp.prepared import PreparedTsp

TSPLIB_METRICS = [m.name for m in Metric if not m.is_real and m != Metric.EXPLICIT]


def nint(x):
    return int(x + 0.5)


def distance(metric, a, b):
    """The formulas of the TSPLIB 95 report."""
    gaps = [abs(p - q) for p, q in zip(a, b, strict=True)]
    squares = sum(gap * gap for gap in gaps)
    if metric.startswith("EUC"):
        return nint(math.sqrt(squares))
    if metric.startswith("MAN"):
        return nint(sum(gaps))
    if metric.startswith("MAX"):
        return max(map(nint, gaps))
    if metric == "CEIL_2D":
        return math.ceil(math.sqrt(squares))
    if metric == "ATT":
        root = math.sqrt(squares / 10)
        return nint(root) + (nint(root) < root)
    if metric == "GEO":
        lat1, lon1, lat2, lon2 = (
            3.141592 * (int(v) + 5 * (v - int(v)) / 3) / 180 for v in (*a, *b)
        )
        q1, q2, q3 = math.cos(lon1 - lon2), math.cos(lat1 - lat2), math.cos(lat1 + lat2)
        return int(6378.388 * math.acos(min(1, ((1 + q1) * q2 - (1 - q1) * q3) / 2)) + 1)
    if metric == "GEOM":  # The angle between two unit vectors.
        (x, y, z), (u, v, w) = (
            (math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat))
            for lat, lon in (map(math.radians, a), map(math.radians, b))
        )
        sine = math.hypot(y * w - z * v, z * u - x * w, x * v - y * u)
        return int(6378388 * math.atan2(sine, x * u + y * v + z * w) + 1)
    speeds = (1, 1, 1) if metric == "XRAY1" else (1.25, 1.5, 1.15)
    gaps[0] = min(gaps[0], abs(gaps[0] - 360))
    return nint(100 * max(gap / speed for gap, speed in zip(gaps, speeds, strict=True)))


@st.composite
def problems(draw, smallest=4, largest=60):
    """Whole-number instances of every metric, some full of ties and coincident cities."""
    size = draw(st.integers(smallest, largest))
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    metric = draw(st.sampled_from([*TSPLIB_METRICS, "EXPLICIT"]))
    spread = draw(st.sampled_from([2, 8, 170]))
    if metric == "EXPLICIT":
        half = random.integers(spread, size=(size, size))
        return Tsp.from_matrix(half + half.T)
    points = random.uniform(-spread, spread, (size, Metric[metric].axes))
    return Tsp.from_coordinates(points.round(draw(st.sampled_from([0, 2]))), metric=metric)


def table(problem):
    if problem.matrix is not None:
        return problem.matrix
    points = problem.coordinates.tolist()
    return np.array([[distance(problem.metric.name, a, b) for b in points] for a in points])


def prepared_with_distances(problem):
    """Return a prepared instance, and all distances in its numbering."""
    prepared = PreparedTsp(problem, SetUp(Comm()))
    return prepared, table(problem)[np.ix_(prepared.numbering, prepared.numbering)]


def length(d, tour):
    return sum(d[a][b] for a, b in zip(tour, [*tour[1:], tour[0]], strict=True))


def edges(tour):
    return {frozenset(pair) for pair in zip(tour, np.roll(tour, 1), strict=True)}


def relatives(size, seed):
    """Return a random tour, and one that is a few or many moves away from it."""
    random = np.random.default_rng(seed)
    one = random.permutation(size).astype(np.uint32)
    other = one.copy()
    for _ in range(random.choice([1, 3, 10, 200])):
        a, b = sorted(random.integers(size, size=2))
        other[a:b] = np.roll(other[a:b], seed)[:: random.choice([1, -1])]
    return one, other


def optimum(d):
    return min(length(d, (0, *rest)) for rest in itertools.permutations(range(1, len(d))))


def neighbours(tour, depth):
    """Yield every tour that one 2-opt or 3-opt move reaches."""
    for i, j in itertools.combinations(range(len(tour) + 1), 2):
        yield tour[:i] + tour[i:j][::-1] + tour[j:]
    for i, j, k in itertools.combinations(range(len(tour) + 1 if depth == 3 else 0), 3):
        for b, c in itertools.product((tour[i:j], tour[i:j][::-1]), (tour[j:k], tour[j:k][::-1])):
            yield tour[:i] + b + c + tour[k:]
            yield tour[:i] + c + b + tour[k:]


def splitmix(key, counter):
    z = (key + counter * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return (z ^ z >> 31) >> 1
