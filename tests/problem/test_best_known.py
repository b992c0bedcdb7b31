import csv

import numpy as np
import pytest

import dmacs
from dmacs import Tsp
from dmacs.tsp.files.solutions import read_solution
from dmacs.tsp.kind import TspKind

best_known = TspKind().best_known


@pytest.fixture(scope="module")
def published(data):
    tables = (data / "best_known.csv", data / "scale/best_known.csv")
    rows = (row for table in tables for row in csv.DictReader(table.read_text().splitlines()))
    return {row["file"]: int(row["value"]) for row in rows if row["file"].endswith(".tsp")}


def test_every_optimal_tour_has_its_published_length(data, published):
    tours = sorted((data / "tours").iterdir())
    assert len(tours) == 32
    for tour in tours:
        name = f"tsplib/{tour.name.split('.')[0]}.tsp"
        problem = dmacs.read(data / name)
        assert problem.cost(read_solution(tour, problem)) == published[name], name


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
