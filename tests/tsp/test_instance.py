import csv
import math

import numpy as np
import pytest
from hypothesis import given

import dmacs
from dmacs import InputError, Tsp
from dmacs.tsp.files.solutions import read_solution
from dmacs.tsp.generate import grid_points
from dmacs.tsp.kind import TspKind
from tests import reference

best_known = TspKind().best_known


@pytest.fixture(scope="module")
def published(data):
    with (data / "best_known.csv").open() as file:
        return {
            r["file"]: int(r["value"]) for r in csv.DictReader(file) if r["file"].endswith(".tsp")
        }


@given(reference.problems(2, 20))
def test_costs_follow_the_tsplib_formulas(problem):
    tour = list(range(problem.size))
    assert problem.cost(tour) == reference.length(reference.table(problem), tour)


@pytest.mark.parametrize(
    ("name", "length"),
    [("pcb442", 221440), ("gr666", 423710), ("att532", 309636)],
)
def test_the_tour_in_file_order_has_its_published_length(data, name, length):
    problem = dmacs.read(data / f"tsplib/{name}.tsp")
    assert problem.cost(range(1, problem.size + 1)) == length


def test_the_xray_metrics(data):
    # The TSPLIB report prints 15429219 and 12943294. On this file, whose coordinates are rounded
    # to five decimals, LKH too measures 15429419, and a few dozen legs lie on a rounding boundary.
    problem = dmacs.read(data / "tsplib/xray14012_1.tsp")
    assert problem.cost(range(1, 14013)) == 15429419
    unequal = Tsp.from_coordinates(problem.coordinates, metric="XRAY2")
    assert unequal.cost(range(14012)) == pytest.approx(12943294, abs=1)


def test_every_optimal_tour_has_its_published_length(data, published):
    tours = sorted((data / "tours").iterdir())
    assert len(tours) == 32
    for tour in tours:
        name = f"tsplib/{tour.name.split('.')[0]}.tsp"
        assert (problem := dmacs.read(data / name)).cost(read_solution(tour, problem)) == published[
            name
        ], name


def test_every_benchmark_is_read_and_recognised(data, published):
    for name, value in published.items():
        assert best_known(dmacs.read(data / name)) == value, name


def test_benchmarks_are_recognised_by_content_alone(data):
    points = np.random.default_rng(1).permutation(
        dmacs.read(data / "tsplib/dsj1000.tsp").coordinates
    )
    assert best_known(Tsp.from_coordinates(points, metric="CEIL_2D", name="mine")) == 18660188
    assert best_known(Tsp.from_coordinates(points, metric="EUC_2D", name="dsj1000")) is None
    points[0, 0] += 1
    assert best_known(Tsp.from_coordinates(points, metric="CEIL_2D", name="dsj1000")) is None


@pytest.mark.parametrize("size", [1, 2, 5, 6, 8, 9])
def test_a_grid_states_its_true_optimum(size):
    problem, description = grid_points(size, 1)
    assert description.endswith(f"optimum {reference.optimum(reference.table(problem).tolist())}")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Tsp.from_coordinates([]), "cannot be empty"),
        (lambda: Tsp.from_coordinates([1, 2, 3]), "shape"),
        (lambda: Tsp.from_coordinates([[1, 2], [3]]), "rectangular"),
        (lambda: Tsp.from_coordinates([[1j, 2]]), "complex"),
        (lambda: Tsp.from_coordinates([[0, 0], [math.nan, 1]]), r"\[1, 0\] is nan"),
        (lambda: Tsp.from_coordinates([[0, 0]], metric="crow"), "unknown metric"),
        (lambda: Tsp.from_coordinates([[0, 0], [1, 1]], ids=[4, 4]), "id 4 appears twice"),
        (lambda: Tsp.from_coordinates([[0, 0], [1e15, 0]] * 5000, metric="EUC_2D"), "too large"),
        (lambda: Tsp.from_matrix([[0, 1, 2]]), "square"),
        (lambda: Tsp.from_matrix([[0, -np.inf], [2, 0]]), "finite"),
    ],
)
def test_bad_arrays_are_refused_with_the_cause(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
