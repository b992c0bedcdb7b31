import gc
import math
import signal
import sys
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dmacs
from dmacs import InputError, Tsp
from dmacs.collection import without_gc
from dmacs.colony.colony import Colony
from dmacs.compiled import loading
from dmacs.run.clock import Clock
from tests import reference
from tests.support import ROOT, run

SQUARE = np.array([[0, 0], [1, 1], [1, 0], [0, 1]])


@given(reference.problems(2, 8), st.sampled_from(["lockstep", "runahead"]))
def test_small_instances_are_solved_to_the_optimum(problem, construction):
    result = dmacs.solve(problem, iterations=30, construction=construction)
    best = reference.optimum(reference.table(problem).tolist())
    assert result.cost == problem.cost(result.solution) == best


@pytest.mark.parametrize(
    ("problem", "cost"),
    [
        (Tsp.from_coordinates([[5, 5]], metric="GEO"), 0),
        (Tsp.from_matrix([[7]]), 0),
        (Tsp.from_coordinates([[0, 0], [3, 4]]), 10),
        (Tsp.from_coordinates([[0, 0], [3, 4], [3, 0]]), 12),
        (Tsp.from_coordinates([[1, 1]] * 100), 0),
        (Tsp.from_coordinates(np.repeat(SQUARE, 50, axis=0)), 4),
        (Tsp.from_coordinates(SQUARE * 0.001), 0.004),
        (Tsp.from_coordinates(SQUARE * 1e12, metric="EUC_2D"), 4 * 10**12),
        (Tsp.from_matrix((1 - np.eye(5)) * 3e9), 15 * 10**9),
        (
            Tsp.from_matrix([[0, -1, 5, -1], [-1, 0, -1, 5], [5, -1, 0, -0.5], [-1, 5, -0.5, 0]]),
            -3.5,
        ),
    ],
)
def test_extreme_instances(problem, cost):
    result = dmacs.solve(problem)
    assert result.cost == problem.cost(result.solution) == cost
    assert (result.stopped_by == "optimal") == (problem.size <= 3 or cost == 0)


@pytest.mark.parametrize(
    "options",
    [
        {"alpha": 50, "beta": 50},
        {"alpha": 0, "beta": 0, "q0": 0},
        {"xi": 1, "rho": 1},
        {"rho": 0, "ants": 1, "candidates": 1},
    ],
)
def test_extreme_parameters_give_tours(cities, options):
    result = dmacs.solve(cities, iterations=5, **options)
    assert dmacs.read(cities).cost(result.solution) == result.cost


@pytest.mark.parametrize("name", ["pr2392", "gr120", "a280"])
def test_file_order_changes_nothing(data, name):
    problem = dmacs.read(data / f"tsplib/{name}.tsp")
    order = np.random.default_rng(1).permutation(problem.size)
    if problem.matrix is None:
        shuffled = Tsp.from_coordinates(problem.coordinates[order], metric=problem.metric.name)
    else:
        shuffled = Tsp.from_matrix(problem.matrix[np.ix_(order, order)])
    costs = [dmacs.solve(p, iterations=3, local_search="2opt").cost for p in (problem, shuffled)]
    assert costs[0] == costs[1]


@pytest.mark.parametrize(
    ("name", "gap"), [("brg180", 0), ("ali535", 0.5), ("si175", 0.1), ("fl1400", 0.6)]
)
def test_awkward_benchmarks_come_close(data, name, gap):
    assert 0 <= dmacs.solve(data / f"tsplib/{name}.tsp", tours=2048).gap_percent <= gap


def test_the_sample_board_reaches_its_proven_optimum():
    result = dmacs.solve(ROOT / "data/board1200.tsp", target=120000, tours=32768)
    assert (result.cost, result.gap_percent, result.stopped_by) == (120000, 0, "target")


def test_the_first_stop_rule_met_ends_the_run(cities):
    assert dmacs.solve(cities, iterations=7, tours=10**6).stopped_by == "iterations"
    result = dmacs.solve(cities, iterations=7, tours=20)
    assert (result.stopped_by, result.iterations, result.tours) == ("tours", 3, 24)
    result = dmacs.solve(cities, stall=5)
    assert (result.stopped_by, result.iterations) == ("stall", result.history[-1].iteration + 5)
    assert dmacs.solve(cities, time_limit=0.2).stopped_by == "time"


def test_a_run_stopped_at_once_still_has_a_tour(cities):
    result = dmacs.solve(cities, time_limit=1e-9)
    assert result.iterations == 0 and dmacs.read(cities).cost(result.solution) == result.cost


def test_the_default_limits_leave_the_ants_of_many_ranks_enough_iterations(monkeypatch):
    problem = Tsp.from_coordinates(np.random.default_rng(1).random((12, 2)))
    stalled = dmacs.solve(problem, ants=8192, local_search="none")
    assert stalled.iterations >= stalled.history[-1].iteration + 32
    monkeypatch.setattr("dmacs.colony.colony._SHORTEST_STALL", 10**6)
    for ants, iterations in ((128, 256), (256, 128), (2048, 128)):
        assert dmacs.solve(problem, ants=ants, local_search="none").iterations == iterations


def test_history_falls_to_the_cost_and_seeds_matter(cities):
    first, second = (dmacs.solve(cities, iterations=20, seed=seed) for seed in (1, 2))
    costs = [entry.cost for entry in first.history]
    assert costs == sorted(set(costs), reverse=True) and costs[-1] == first.cost
    assert costs != [entry.cost for entry in second.history]


def test_a_keyword_overrides_the_config_file(cities, tmp_path):
    (tmp_path / "a.toml").write_text('ants = 3\nbeta = 5\nlocal-search = "2opt"\niterations = 1')
    used = dmacs.solve(cities, config=tmp_path / "a.toml", ants=4).parameters
    assert (used["ants"], used["beta"], used["local_search"]) == (4, 5, "2opt")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"antz": 3}, "did you mean ants"),
        ({"ants": 0}, "--ants must be"),
        ({"ants": True}, "--ants must be"),
        ({"rho": 1.5}, "--rho must be"),
        ({"time_limit": math.nan}, "--time-limit must be"),
        ({"candidates": "some"}, "or all"),
        ({"comm": "world"}, "intracommunicator"),
    ],
)
def test_bad_keywords_are_refused(cities, options, cause):
    with pytest.raises(InputError, match=cause):
        dmacs.solve(cities, **options)


def test_a_run_that_cannot_fit_is_refused():
    with pytest.raises(InputError, match="lower --candidates"):
        dmacs.solve(Tsp.from_coordinates(np.zeros((10**6, 2))), candidates="all")


def test_python_leaves_mpi_and_signals_alone(cities):
    before = signal.getsignal(signal.SIGINT)
    dmacs.solve(cities, iterations=1)
    assert signal.getsignal(signal.SIGINT) is before
    code = "import dmacs, signal, sys; dmacs.solve; print('mpi4py.MPI' in sys.modules, signal.getsignal(15).name)"  # noqa: E501
    assert run([sys.executable, "-c", code]).stdout.split() == ["False", "SIG_DFL"]


@pytest.mark.parametrize("preset", ["dmacs", "best"])
def test_a_colony_is_freed_before_the_outputs_are_written(cities, tmp_path, monkeypatch, preset):
    def colonies():
        return sum(issubclass(type(each), Colony) for each in gc.get_objects())

    monkeypatch.setattr("dmacs.run.execute.write_outputs", lambda *_: counts.append(colonies()))
    options = {"preset": preset, "iterations": 2, "lower_bound": True}
    with without_gc():
        counts = [colonies()]
        dmacs.solve(cities, checkpoint=tmp_path / "a.h5", **options)
    assert counts == [counts[0]] * 2


def test_loading_a_kernel_counts_as_set_up_wherever_it_happens(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr(loading, "seconds", 7.0)
    clock = Clock()
    now[0], loading.seconds = 5.0, 9.0
    clock.end_phase("construction")
    assert (clock.phases["setup"], clock.phases["construction"]) == (2, 3)


def test_search_seconds_leave_out_set_up(cities):
    result = dmacs.solve(cities, iterations=3).to_dict()
    assert 0 < result["search_seconds"] == result["seconds"] - result["phases"]["setup"]
