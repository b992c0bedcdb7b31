import math

import numpy as np
import pytest
from hypothesis import given

import dmacs
from dmacs import InputError, Tsp
from dmacs.tsp.generate import grid_points
from tests import reference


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
