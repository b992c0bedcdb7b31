"""--preset best, and Lin–Kernighan search under the other constructions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dmacs as api
from dmacs import InputError, Tsp
from tests import reference
from tests.support import ROOT, course, dmacs, essence, write_instance


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    return write_instance(tmp_path_factory.mktemp("large") / "large.tsp", 1500, "clustered")


@settings(max_examples=40)
@given(reference.problems(4, 8), st.sampled_from(["focused", "lockstep"]))
def test_small_instances_are_solved_exactly(problem, how):
    result = api.solve(problem, construction=how, local_search="lk", iterations=8, lower_bound=True)
    assert result.lower_bound <= result.cost == reference.optimum(reference.table(problem))


@settings(max_examples=25)
@given(reference.problems(9, 150), st.sampled_from(["2opt", "3opt", "lk"]), st.integers(1, 5))
def test_the_gains_add_up_to_the_tours_length(problem, search, ants):
    result = api.solve(problem, preset="best", local_search=search, ants=ants, iterations=28)
    table, costs = reference.table(problem), [entry.cost for entry in result.history]
    assert sorted(result.solution) == list(range(problem.size))
    assert reference.length(table, result.solution) == result.cost == costs[-1]
    assert costs == sorted(costs, reverse=True)


@pytest.mark.parametrize("name", ["pcb442", "att532", "gr229", "si175", "brg180", "fl417"])
def test_it_reaches_known_optima(data, name):
    problem = api.read(data / f"tsplib/{name}.tsp")
    known = api.solve(problem, iterations=1).best_known
    assert api.solve(problem, preset="best", target=known, iterations=400).cost == known


@pytest.mark.drill
def test_the_bound_never_exceeds_a_known_optimum(data):
    paths = [p for p in data.glob("*/*.*tsp") if p.stat().st_size < 40_000 and p.stem != "linhp318"]
    assert len(paths) > 80
    results = [api.solve(path, iterations=1, lower_bound=True) for path in paths]
    ratios = np.array([result.lower_bound / result.best_known for result in results])
    assert ratios.max() <= 1 and np.median(ratios) > 0.99


def test_a_bound_that_meets_the_tour_ends_the_run():
    done = dmacs("solve", ROOT / "data/board1200.tsp", "--preset", "best", "--lower-bound")
    assert "bound    120000" in done.stdout and "stopped by optimality" in done.stdout


def test_colonies_of_focused_ants_and_their_populations_in_a_checkpoint(launch, tmp_path):
    points = write_instance(tmp_path / "points.tsp", 500, "clustered")
    options = {"preset": "best", "ants": 2, "iterations": 24, "colonies": 2}
    path = tmp_path / "a.h5"
    policies = [{"exchange": "async"}]
    policies += [{"exchange": p, "exchange_every": 3} for p in ("sync", "pheromone", "fitness")]
    plain = api.solve(points, iterations=8).cost
    for policy in policies:
        result = launch.solve(points, ranks=3, **options, **policy)
        assert api.read(points).cost(result.solution) == result.cost < plain
    options |= policies[-1]
    launch.solve(points, ranks=3, checkpoint=path, **options | {"iterations": 7})
    resumed = launch.resume(path, ranks=3, iterations=24)
    assert essence(resumed) == essence(result) == essence(launch.solve(points, ranks=2, **options))


def test_without_trails_it_still_finds_good_tours(large):
    with_trails, without = (api.solve(large, preset="best", alpha=a, iterations=24) for a in (1, 0))
    assert with_trails.cost != without.cost < 1.02 * with_trails.cost


@pytest.mark.parametrize("options", [{"preset": "best"}, {}, {"local_search": "none"}])
def test_a_run_from_the_users_tour_never_ends_on_a_longer_one(large, tmp_path, options):
    good = api.solve(large, preset="best", iterations=4, output=tmp_path / "good.tour")
    for initial in (tmp_path / "good.tour", good.solution):
        assert api.solve(large, initial=initial, iterations=1, **options).cost <= good.cost
    with pytest.raises(InputError, match=r"--initial is not a tour.*not visited"):
        api.solve(large, initial=good.solution[1:])


def test_file_order_has_no_bearing(large):
    problem = api.read(large)
    order = np.random.default_rng(1).permutation(problem.size)
    mixed = Tsp.from_coordinates(problem.coordinates[order], metric="EUC_2D")
    one, other = (api.solve(each, preset="best", iterations=4, ants=2) for each in (problem, mixed))
    assert course(one)[1] == course(other)[1]


def test_the_default_preset_points_to_it_on_large_instances(tmp_path, cities):
    huge = write_instance(tmp_path / "huge.tsp", 2000)
    assert "--preset best" in dmacs("solve", huge, "--iterations", 1).stderr
    assert "--preset best" not in dmacs("solve", cities, "--iterations", 1).stderr
