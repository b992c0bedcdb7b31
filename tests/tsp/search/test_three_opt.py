import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dmacs import Tsp
from dmacs.parallel.comm import Comm
from dmacs.tsp.prepared import PreparedTsp
from dmacs.tsp.search.move_filter import new_filters
from dmacs.tsp.search.queue import new_search
from dmacs.tsp.search.three_opt import improve
from tests import reference


def random_tours(size, seed, count=1):
    random = np.random.default_rng(seed)
    return np.array([random.permutation(size) for _ in range(count)], dtype=np.uint32)


def improved(prepared, tours, depth, effort=10**9, **changes_to_the_filter):
    tours, lengths, done = tours.copy(), np.zeros(len(tours), int), 0
    moves = new_filters(prepared.space, prepared.near, 1)[0]._replace(**changes_to_the_filter)
    tools = prepared.space, prepared.near, moves, new_search(prepared.size)
    while done < len(tours):
        done += improve(*tools, tours[done:], lengths[done:], depth, effort)
    return tours, lengths


@given(reference.problems(4, 13), st.sampled_from([2, 3]), st.integers(0, 99))
def test_no_move_improves_a_tour_that_the_search_leaves_alone(problem, depth, seed):
    prepared, d = reference.prepared_with_distances(problem)
    tours, before = random_tours(problem.size, seed), None
    while True:  # Don't-look bits can hide a move for one pass.
        tours, (length,) = improved(prepared, tours, depth)
        if length == before:
            break
        before = length
    others = reference.neighbours(tours[0].tolist(), depth)
    assert length == min(reference.length(d, other) for other in others)


@given(reference.problems(4, 250), st.sampled_from([0, 2, 3]), st.integers(1, 50))
def test_a_search_that_pauses_ends_on_the_same_valid_tours(problem, depth, effort):
    prepared, d = reference.prepared_with_distances(problem)
    start = random_tours(problem.size, effort, 3)
    tours, lengths = improved(prepared, start, depth)
    for before, tour, length in zip(start, tours, lengths, strict=True):
        assert sorted(tour) == list(range(problem.size))
        assert length == reference.length(d, tour) <= reference.length(d, before)
    assert (improved(prepared, start, depth, effort)[0] == tours).all()


@given(
    st.sampled_from(["euclidean", "EUC_2D", "ATT", "MAN_2D", "MAX_2D", "great-circle"]),
    st.sampled_from([0, 1e6, 1e13]),
    st.sampled_from([1, 1e4, 1e9]),
    st.booleans(),
    st.integers(0, 999),
)
def test_the_filter_loses_no_move_to_rounding(metric, offset, apart, is_open, seed):
    random = np.random.default_rng(seed)
    points = offset + apart * random.integers(3, size=(120, 2)) + random.integers(40, size=(120, 2))
    points = points % 80 if metric == "great-circle" else points
    prepared = PreparedTsp(Tsp.from_coordinates(points, metric=metric).with_ends(is_open), Comm())
    start = random_tours(prepared.size, seed, 2)
    unfiltered = improved(prepared, start, 3, slack=1e18)[0]
    assert (improved(prepared, start, 3)[0] == unfiltered).all()
