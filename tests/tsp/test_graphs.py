"""Incomplete graphs, against the matrix that has the same legs."""

import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dmacs as api
from dmacs import DmacsError, Tsp
from dmacs.colony.stages import SetUp
from dmacs.parallel.comm import Comm
from dmacs.tsp.geometry.graph import forbidden_length
from dmacs.tsp.geometry.nodes import to_tour, to_visits
from dmacs.tsp.geometry.space import tour_length
from dmacs.tsp.instance import instance_of_legs
from dmacs.tsp.leg_list import shortest_of_each
from dmacs.tsp.prepared import PreparedTsp
from dmacs.tsp.search.repair import repair
from tests.support import course, essence, in_process
from tests.tsp.test_shapes import METHODS

GRAPHS = st.integers(0, 9999), st.booleans()


def legs_of(size, seed, is_directed, chords=2):
    """Return a ring in a random order, and some chords for each city. All have random lengths."""
    random = np.random.default_rng(seed)
    ring = random.permutation(size)
    others = random.integers(size, size=int(chords * size))
    starts = np.r_[ring, others]
    ends = np.r_[np.roll(ring, 1), (others + random.integers(1, size, len(others))) % size]
    lowest = -9 if seed % 5 == 0 else 1
    lengths = random.integers(lowest, 100, len(starts)) * (0.1 if seed % 2 else 1.0)
    if is_directed:
        return starts, ends, lengths
    return np.r_[starts, ends], np.r_[ends, starts], np.r_[lengths, lengths]


def graph(size, *arguments, **options):
    legs = shortest_of_each(size, *legs_of(size, *arguments, **options))
    return instance_of_legs(legs, "graph", np.arange(size))


def write(path, starts, ends, lengths):
    rows = "".join(f"c{a},c{b},{d}\n" for a, b, d in zip(starts, ends, lengths, strict=True))
    path.write_text("from,to,km\n" + rows)
    return path


@pytest.mark.usefixtures("short_ascent")
@settings(max_examples=100)
@given(st.integers(3, 7), *GRAPHS, st.booleans(), st.sampled_from(METHODS))
def test_small_graphs_against_brute_force(size, seed, is_directed, is_open, method):
    problem = graph(size, seed, is_directed, chords=1).with_ends(is_open, 0 if seed % 3 else None)
    same = Tsp.from_matrix(problem.leg_list.to_matrix()).with_ends(is_open, problem.start)
    tours = (t for t in itertools.permutations(range(size)) if problem.start in (None, t[0]))
    best = min(same.length(np.array(tour)) for tour in tours)
    result = api.solve(problem, iterations=40, q0=0.3, lower_bound=True, **method)
    assert result.cost == same.cost(result.solution) == pytest.approx(best)
    assert problem.directed == same.directed and result.lower_bound <= result.cost


@given(st.integers(4, 90), *GRAPHS, st.booleans())
def test_the_search_sees_the_legs_and_every_forbidden_one_as_longer(
    size, seed, is_directed, is_open
):
    problem = graph(size, seed, is_directed).with_ends(is_open)
    prepared = PreparedTsp(problem, SetUp(Comm()))
    visits = np.random.default_rng(seed).permutation(size)
    tour = to_tour(problem, prepared.numbering, visits)
    forbidden = forbidden_length.py_func(prepared.space.matrix)
    count = np.isinf(problem.legs(visits)).sum()
    assert count * forbidden <= tour_length(prepared.space, tour) < (2 * count + 1) * forbidden
    repair(prepared.space, tour)
    legs = problem.legs(visits := to_visits(problem, prepared.numbering, tour))
    assert sorted(visits) == list(range(size)) and np.isinf(legs).sum() <= min(count, 1)
    if np.isfinite(legs).all():
        assert prepared.converted(tour_length(prepared.space, tour)) == pytest.approx(legs.sum())
    for city, others in enumerate(prepared.near.city.tolist()):
        assert len({city, *others}) == 1 + len(others)
    assert (np.diff(prepared.near.distance) >= 0).all()


@given(st.integers(20, 500), *GRAPHS, st.sampled_from([0.2, 0.5]), st.booleans())
def test_the_first_tour_of_a_ring_with_few_chords_is_allowed(
    size, seed, is_directed, chords, is_open
):
    starts, ends, _ = legs_of(size, seed, is_directed, chords)
    problem = graph(size, seed, is_directed, chords)
    problem = problem.with_ends(start=ends[0], end=starts[0]) if is_open else problem
    prepared = PreparedTsp(problem, SetUp(Comm()))
    assert np.isfinite(prepared.cost(prepared.greedy_tour))


def test_a_halt_in_set_up_is_not_blamed_on_the_graph(monkeypatch):
    monkeypatch.setattr("dmacs.run.stages.GRACE_SECONDS", 0)
    with pytest.raises(DmacsError, match=r"time ran out .* there is no solution"):
        api.solve(graph(70_000, 2, False), time_limit=1e-9)


@pytest.mark.parametrize("is_directed", [False, True])
def test_a_large_graph_has_a_tour_in_little_memory(tmp_path, is_directed):
    path, size = write(tmp_path / "a.csv", *legs_of(20_000, 2, is_directed, chords=3)), 20_000
    tracemalloc.start()
    try:
        result = api.solve(path, iterations=1, ants=1, legs="one-way")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (
        len(set(result.solution)) == result.size == size
        and result.scene.instance.directed == is_directed
        and np.isfinite(result.cost)
    )
    assert peak < size**2 / 2  # A matrix has 8 bytes an entry.


def test_neither_the_order_of_the_file_nor_ranks_nor_a_resume_change_the_search(launch, tmp_path):
    legs = np.array(legs_of(150, 2, True, chords=4), int)
    path, saved = write(tmp_path / "a.csv", *legs), tmp_path / "a.h5"
    options = {"ants": 4, "preset": "best", "iterations": 12, "legs": "one-way"}
    whole = api.solve(path, **options)
    shuffled = write(tmp_path / "b.csv", *np.random.default_rng(1).permutation(legs, axis=1))
    assert course(api.solve(shuffled, **options))[1] == course(whole)[1]
    api.solve(path, checkpoint=saved, **options | {"iterations": 3})
    assert in_process("inspect", saved)["format_version"] == 6
    resumed = launch.resume(saved, ranks=3, iterations=12)
    straight = launch.solve(path, ranks=3, **options)
    assert essence(resumed) == essence(straight) and resumed.solution == whole.solution
    assert resumed.reading == straight.reading == whole.reading


@pytest.mark.parametrize(
    ("others", "cause"),
    [
        ([(0, 20), (20, 0)], "fewer than two legs meet at city c20; --open allows"),
        ([(0, 20)], "no leg leaves city c20"),
        (list(itertools.permutations((20, 21, 22), 2)), "no legs lead from city c.* to city c"),
    ],
)
def test_a_graph_without_a_tour_is_refused_with_the_cause(tmp_path, others, cause):
    legs = np.c_[np.array(legs_of(20, 2, False), int), np.array([(*leg, 1) for leg in others]).T]
    with pytest.raises(DmacsError, match=f"no tour of a without a forbidden leg: {cause}"):
        api.solve(write(tmp_path / "a.csv", *legs), legs="one-way")
