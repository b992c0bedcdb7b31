"""Directed, open, real-valued and constrained tours, against brute force."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dmacs as api
from dmacs import DmacsError, InputError, Tsp
from tests.support import course

METHODS = [{}, {"preset": "best"}, {"construction": "runahead", "candidates": "all"}]
METHODS += [{"algorithm": "mmas", "construction": "replicated", "local_search": "lk"}]
METHODS += [{"recombine": True, "local_search": "2opt"}]


def haversine(a, b):
    (p, q), (r, s) = np.radians(a), np.radians(b)
    h = math.sin((r - p) / 2) ** 2 + math.cos(p) * math.cos(r) * math.sin((s - q) / 2) ** 2
    return 2 * 6371.0088 * math.asin(math.sqrt(h))


def make(kind, size, random):
    """Return an instance and its distances."""
    if kind in ("plane", "manhattan", "globe"):
        points = random.uniform(-1, 1, (size, 2)) * ((90, 180) if kind == "globe" else 1e-3)
        metric, between = {
            "plane": ("euclidean", math.dist),
            "manhattan": ("manhattan", lambda a, b: abs(a - b).sum()),
            "globe": ("great-circle", haversine),
        }[kind]
        d = np.array([[between(a, b) for b in points] for a in points])
        return Tsp.from_coordinates(points, metric=metric), d
    d = (
        random.uniform(-1, 9, (size, size))
        if "real" in kind
        else random.integers(50, size=(size, size)) * 1.0
    )
    d[random.random(d.shape) < 0.25 * ("forbidden" in kind)] = np.inf
    d = d if "directed" in kind else d + d.T
    np.fill_diagonal(d, 0)
    return Tsp.from_matrix(d), d


KINDS = ["plane", "manhattan", "globe", "whole", "real", "directed", "real directed"]
KINDS += ["forbidden", "real forbidden directed"]


def length(d, tour, is_open):
    return sum(d[a, b] for a, b in itertools.pairwise([*tour, *tour[: 1 - is_open]]))


@pytest.mark.usefixtures("short_ascent")
@settings(max_examples=200)
@given(st.sampled_from(KINDS), st.integers(1, 7), st.integers(0, 9999), st.sampled_from(METHODS))
def test_every_shape_against_brute_force(kind, size, seed, method):
    random = np.random.default_rng(seed)
    problem, d = make(kind, size, random)
    model = random.permutation(size).tolist()
    fixed = [edge for edge in itertools.pairwise(model) if random.random() < 0.2]
    ends = {
        "open": bool(random.random() < 0.6),
        "start": model[0] if random.random() < 0.4 else None,
    }
    ends["end"] = model[-1] if ends["open"] and random.random() < 0.4 else None

    def allowed(tour):
        legs = set(itertools.pairwise([*tour, *tour[: 1 - ends["open"]]]))
        legs |= set() if problem.directed else {(b, a) for a, b in legs}
        return (
            legs >= set(fixed)
            and ends["start"] in (None, tour[0])
            and ends["end"] in (None, tour[-1])
        )

    best = min(
        length(d, t, ends["open"]) for t in itertools.permutations(range(size)) if allowed(t)
    )
    options = ends | method | {"iterations": 40, "q0": 0.3, "lower_bound": True}
    if best == np.inf:
        with pytest.raises(DmacsError, match=r"no tour .* without a forbidden leg"):
            api.solve(problem.with_fixed_edges(fixed), **options)
        return
    result = api.solve(problem.with_fixed_edges(fixed), **options)
    assert sorted(result.solution) == list(range(size)) and allowed(result.solution)
    assert result.cost == pytest.approx(length(d, result.solution, ends["open"]), rel=1e-9)
    assert result.cost == pytest.approx(best, rel=1e-9) and result.lower_bound <= result.cost


@pytest.mark.parametrize("kind", ["plane", "globe", "real forbidden directed"])
@pytest.mark.parametrize("method", [*METHODS[:2], METHODS[-1]])
def test_larger_shapes_resume_alike_and_hold_their_constraints(launch, tmp_path, kind, method):
    problem, d = make(kind, 150, np.random.default_rng(1))
    a, b = np.argwhere(np.isfinite(d) & (d > np.median(d)))[40].tolist()
    problem = problem.with_fixed_edges([(a, b)])
    options = method | {"ants": 3, "start": 149, "open": True}
    launch.solve(
        problem, iterations=3, checkpoint=tmp_path / "a.h5", ranks=1 if method else 3, **options
    )
    resumed = api.resume(tmp_path / "a.h5", iterations=15)
    assert course(resumed) == course(api.solve(problem, iterations=15, **options))
    assert (
        resumed.solution[0] == 149
        and abs(resumed.solution.index(a) - resumed.solution.index(b)) == 1
    )
    assert resumed.cost == pytest.approx(length(d, resumed.solution, True))


@pytest.mark.parametrize("side", [0.001, 1e12])
@pytest.mark.parametrize("preset", ["dmacs", "best"])
def test_real_distances_stay_real(side, preset):
    square = Tsp.from_coordinates(side * np.array([[0, 0], [1, 1], [0, 1], [1, 0]]))
    assert api.solve(square, preset=preset, iterations=2).cost == pytest.approx(4 * side, rel=1e-15)


@pytest.mark.parametrize(
    ("a", "b", "degrees"),
    [((0, 179.5), (0, -179.5), 1), ((89.5, 10), (89.5, -170), 1), ((0, 0), (0, 180), 180)],
)
def test_great_circles_cross_the_date_line_and_the_poles(a, b, degrees):
    there_and_back = Tsp.from_coordinates([a, b], metric="great-circle").cost([0, 1])
    assert there_and_back == pytest.approx(2 * 6371.0088 * math.radians(degrees), rel=1e-12)


@pytest.mark.parametrize(
    ("edges", "ends", "cause"),
    [
        ([(0, 1), (0, 2), (0, 3)], {}, "all the fixed edges at city 0"),
        ([(0, 1), (1, 2), (2, 0)], {}, "close a cycle"),
        ([(0, 1), (1, 2)], {"start": 1, "open": True}, "all the fixed edges at city 1"),
        ([(0, 1)], {"start": 0, "end": 1}, "close a cycle"),
        ([(0, 9)], {}, "a fixed edge names 9"),
        ([], {"start": "Rome"}, "--start names 'Rome'"),
        ([], {"start": 1, "end": 1, "open": True}, "same --start and --end"),
    ],
)
def test_impossible_constraints_are_named(edges, ends, cause):
    with pytest.raises(InputError, match=cause):
        api.solve(Tsp.from_coordinates(np.eye(5, 2)).with_fixed_edges(edges), **ends)


def test_public_directed_and_constrained_instances(data):
    assert (
        api.solve(data / "atsp/ftv70.atsp", preset="best", target=1950, iterations=300).cost == 1950
    )
    # 41345 for the path between cities 1 and 214, and 3869 for the fixed edge.
    result = api.solve(data / "tsplib/linhp318.tsp", preset="best", target=45214, iterations=300)
    assert result.cost == 45214 and 214 in (result.solution[1], result.solution[-1])
