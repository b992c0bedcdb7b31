"""Focused ants on regions, which are made small here."""

import itertools
import shutil

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dmacs as api
from dmacs import InputError, Tsp
from dmacs.colony.stages import SetUp
from dmacs.parallel.comm import Comm
from dmacs.run.job import Job
from dmacs.run.options.config import make_settings
from dmacs.tsp.partitioned import search
from dmacs.tsp.partitioned.regions import first_regions, random_regions
from dmacs.tsp.partitioned.subproblem import Subproblem
from dmacs.tsp.partitioned.subtours import links_of, tour_of
from dmacs.tsp.prepared import PreparedTsp
from tests import reference
from tests.launch import Launch
from tests.support import course, essence, write_instance
from tests.tsp.ants.test_colony import colony_on

SIZES = {
    "dmacs.tsp.geometry.numbering.BLOCK": 128,
    "dmacs.tsp.geometry.nearest.WALKED_WHOLE": 128,
    "dmacs.tsp.prepared.WALKED_WHOLE": 128,
    "dmacs.tsp.partitioned.schedule._REGION": 512,
    "dmacs.tsp.partitioned.schedule._SMALLEST_REGION": 100,
    "dmacs.tsp.focused.colony.ALWAYS_BOUNDED": 0,
}
SMALL = f"from unittest.mock import patch\nfor each in {SIZES}.items(): patch(*each).start()\n"
OPTIONS = {"construction": "partitioned", "ants": 3}


@pytest.fixture(autouse=True)
def small(monkeypatch):
    for name, value in SIZES.items():
        monkeypatch.setattr(name, value)


@st.composite
def shapes(draw, smallest, largest):
    """Instances with coordinates, some open or with fixed edges."""
    problem = draw(reference.problems(smallest, largest).filter(lambda each: each.matrix is None))
    order = np.random.default_rng(1).permutation(problem.size).tolist()
    fixed = draw(st.sampled_from([0, 2, problem.size - 3]))
    problem = problem.with_fixed_edges(itertools.pairwise(order[: fixed + 1]))
    return problem.with_ends(*draw(st.sampled_from([(), (True,), (True, order[0], order[-1])])))


def prepared_of(problem):
    return PreparedTsp(problem, SetUp(Comm()))


@settings(max_examples=20)
@given(shapes(5, 400))
def test_every_shape_gets_a_valid_tour_that_never_grows(problem):
    result = api.solve(problem, iterations=5, **OPTIONS)
    costs = [entry.cost for entry in result.history]
    assert problem.cost(result.solution) == result.cost == costs[-1]
    assert costs == sorted(costs, reverse=True)


@given(shapes(5, 400), st.integers(1, 3), st.integers(0, 99))
def test_regions_hold_each_city_once(problem, count, key):
    space = prepared_of(problem).space
    size = len(space.operands)
    for regions in (first_regions(space), random_regions(space, min(count, -(-size // 32)), key)):
        assert sorted(np.concatenate([each.cities(size) for each in regions])) == list(range(size))


@given(shapes(20, 200), st.integers(0, 99))
def test_a_tour_of_a_subproblem_gains_as_much_in_the_whole(problem, seed):
    whole, random = prepared_of(problem), np.random.default_rng(seed)
    tour = whole.greedy_tour
    region = Subproblem(whole, tour, random.permutation(whole.size)[: whole.size // 2])
    other, links = search.first_tour(region), links_of(tour)
    change = region.change_to(other)
    links[change[:, 0]] = change[:, 1:]
    changed = tour_of(whole.space, links, 1)
    gain = region.prepared.objective(region.tour) - region.prepared.objective(other)
    assert whole.objective(tour) - whole.objective(changed) == gain
    assert reference.edges(region.own_form(changed)) == reference.edges(other)


def test_two_subtours_are_joined_where_they_are_nearest():
    square = np.array([[0, 0], [0, 10], [10, 10], [10, 0]])
    whole = prepared_of(
        Tsp.from_coordinates(np.r_[square, square + np.array([15, 0])], metric="EUC_2D")
    )
    links = np.empty((8, 2), np.uint32)
    for ring in np.argsort(whole.numbering).reshape(2, 4):
        links[ring] = np.c_[np.roll(ring, 1), np.roll(ring, -1)]
    assert whole.objective(tour_of(whole.space, links, 4)) == 70


def test_it_comes_close_to_a_known_optimum(data):
    result = api.solve(data / "tsplib/pr2392.tsp", **OPTIONS)
    assert result.gap_percent < 0.5 and result.stopped_by == "iterations"


def test_edges_that_no_compact_region_holds_are_improved(monkeypatch):
    # Six far groups lie on a circle, and the given tour visits them in a poor order.
    monkeypatch.setattr("dmacs.tsp.partitioned.schedule._REGION", 4096)
    angles = np.repeat(np.pi / 3 * np.array([0, 3, 1, 4, 2, 5]), 640)
    points = 1e6 * np.c_[np.cos(angles), np.sin(angles)]
    points += np.random.default_rng(1).uniform(0, 1000, points.shape)
    options = OPTIONS | {"ants": 12, "initial": list(range(len(points))), "local_search": "3opt"}
    before, after = (
        api.solve(Tsp.from_coordinates(points), iterations=n, **options) for n in (2, 3)
    )
    for result, between_groups in ((before, 7 + 2 * 3**0.5), (after, 6)):
        legs = Tsp.from_coordinates(points).legs(np.array(result.solution))
        assert legs[legs > 1e5].sum() == pytest.approx(1e6 * between_groups, rel=0.01)


def test_ranks_threads_and_resumes_change_nothing(tmp_path):
    points, path = write_instance(tmp_path / "a.tsp", 2500, "clustered"), tmp_path / "a.h5"
    straight = api.solve(points, iterations=7, **OPTIONS)
    api.solve(points, iterations=2, checkpoint=path, **OPTIONS)
    shutil.copy(path, tmp_path / "c.h5")
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == 4 and "trails" not in file["colonies/0"]
    two = OPTIONS | {"ants": 1, "colonies": 2, "iterations": 4}
    with Launch(3, set_up=SMALL) as ranks:
        assert course(ranks.resume(path, iterations=7)) == course(straight)
        ranks.solve(points, checkpoint=tmp_path / "b.h5", checkpoint_every=0.01, **two)
    assert course(api.resume(tmp_path / "c.h5", iterations=7, threads=2)) == course(straight)
    grown = api.resume(tmp_path / "b.h5", iterations=5, threads=2)
    assert (grown.iterations, grown.parameters["ants"]) == (5, 2)


def test_a_halt_while_subtours_are_joined_undoes_the_iteration_on_all_ranks(tmp_path):
    code = """
import os, signal
from mpi4py import MPI
from dmacs.tsp.partitioned import colony
join, calls = colony.tour_of, []
def tour_of(*arguments):
    calls.append(1)
    if len(calls) == 3 and MPI.COMM_WORLD.rank:
        os.kill(os.getpid(), signal.SIGUSR1)
        join(*arguments)
        raise AssertionError("the joining went on")
    return join(*arguments)
colony.tour_of = tour_of
"""
    points, path = write_instance(tmp_path / "a.tsp", 2500), tmp_path / "a.h5"
    options = OPTIONS | {"iterations": 5}
    with Launch(2, set_up=SMALL + code) as ranks:
        halted = ranks.solve(points, checkpoint=path, **options)
        assert (halted.stopped_by, halted.iterations) == ("signal", 2)
        assert essence(ranks.resume(path)) == essence(ranks.solve(points, **options))


def test_colonies_add_up_their_gains():
    prepared = prepared_of(Tsp.from_coordinates(np.random.default_rng(1).random((2500, 2))))
    one, other = (colony_on(prepared, seed, None, **OPTIONS | {"ants": 1}) for seed in (1, 2))
    for colony in (one, other) * 2:
        colony.improve(int)
        colony.combine(int)
        colony.record()
    shorter = min(one.state.objective, other.state.objective)
    one.adopt(other.state.solution, other.state.objective)
    assert prepared.objective(one.state.solution) == one.state.objective < shorter


def test_the_preset_takes_it_on_large_instances_unless_trails_are_traded():
    def construction(size, **options):
        problem = Tsp.from_coordinates(np.zeros((size, 2)))
        return Job(problem, make_settings({"preset": "best", **options})).parameters(1).construction

    assert (construction(249_999), construction(250_000)) == ("focused", "partitioned")
    assert construction(250_000, exchange="fitness") == "focused"


def test_what_it_cannot_do_is_refused_by_name(launch, cities):
    with pytest.raises(InputError, match="needs coordinates"):
        api.solve(Tsp.from_matrix(np.ones((9, 9))), **OPTIONS)
    with pytest.raises(
        InputError, match="trades trails, and --construction partitioned keeps none"
    ):
        launch.solve(cities, ranks=2, colonies=2, exchange="pheromone", **OPTIONS)
