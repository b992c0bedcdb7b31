"""Each kind of instance in a checkpoint, and its solutions."""

import dataclasses
import json
from typing import Any

import h5py
import numpy as np

from dmacs.binpacking.instance import BinPacking
from dmacs.checkpoint import hdf5
from dmacs.checkpoint.hdf5 import require
from dmacs.knapsack.instance import Knapsack
from dmacs.problem.instance import Instance, Outline
from dmacs.skeleton.protocol import Problem
from dmacs.tsp.geometry.nodes import to_tour, to_visits
from dmacs.tsp.instance import Source, Tsp

KINDS = (Tsp.kind, BinPacking.kind, Knapsack.kind, Problem.kind)


def _as_bytes(value: Any) -> np.ndarray:
    return np.frombuffer(json.dumps(value).encode(), np.uint8)


def _from_bytes(group: h5py.Group, name: str) -> Any:
    return json.loads(hdf5.array(group, name, "u").tobytes())


def _numbers(problem: Tsp) -> np.ndarray:
    """Return the ids, or the rows from 1 where those are text."""
    return problem.ids if problem.ids.dtype.kind == "i" else np.arange(1, problem.size + 1)


def describe_instance(
    problem: Instance, rows: np.ndarray
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return the attributes and the datasets of /instance."""
    labels: dict[str, Any] = {"problem": problem.kind, "name": problem.name}
    if isinstance(problem, Problem | Outline):
        outline = Outline.of(problem) if isinstance(problem, Problem) else problem
        return labels | {"outline": json.dumps(dataclasses.asdict(outline))}, {}
    if not isinstance(problem, Tsp):
        return labels, problem.arrays
    ends = {"open": problem.open, "start": problem.start, "end": problem.end}
    arrays = {
        "ids": _numbers(problem),
        "numbering": rows,
        "coordinates": problem.coordinates,
        "matrix": problem.matrix,
        "fixed_edges": np.array(problem.fixed) if problem.fixed else None,
        "labels": _as_bytes(problem.ids.tolist()) if problem.ids.dtype.kind != "i" else None,
        "table": _as_bytes(problem.source._asdict()) if problem.source else None,
    }
    labels |= {"metric": problem.metric.name, "ends": json.dumps(ends)}
    return labels, {name: array for name, array in arrays.items() if array is not None}


def read_instance(group: h5py.Group) -> tuple[Instance, np.ndarray]:
    """Return the instance and the search's numbering."""
    kind, name, unnumbered = hdf5.text(group, "problem"), hdf5.text(group, "name"), np.empty(0, int)
    if kind == BinPacking.kind:
        sizes, (capacity,) = (hdf5.array(group, each, "f") for each in ("sizes", "capacity"))
        return BinPacking(sizes, capacity, name=name), unnumbered
    if kind == Knapsack.kind:
        shapes = {"profits": 1, "weights": 2, "capacities": 1}
        arrays = {each: hdf5.array(group, each, "f", axes) for each, axes in shapes.items()}
        return Knapsack(**arrays, name=name), unnumbered
    if kind == Problem.kind:
        outline = Outline(**json.loads(hdf5.text(group, "outline")))
        for field in dataclasses.fields(outline):
            require(type(getattr(outline, field.name)) is field.type, f"{field.name} is mistyped")
        return outline, unnumbered
    problem, rows = _read_tsp(group, name), hdf5.array(group, "numbering", "iu").astype(np.int64)
    every_row = np.arange(problem.size + problem.open)
    require(np.array_equal(np.sort(rows), every_row), "numbering is no permutation")
    require(not problem.open or rows[0] == problem.size, "numbering misplaces the open end")
    return problem, rows


def _read_tsp(group: h5py.Group, name: str) -> Tsp:
    metric = hdf5.text(group, "metric")
    ids = _from_bytes(group, "labels") if "labels" in group else hdf5.array(group, "ids", "iu")
    if metric == "EXPLICIT":
        problem = Tsp.from_matrix(hdf5.array(group, "matrix", "iuf", 2), name=name, ids=ids)
    else:
        points = hdf5.array(group, "coordinates", "f", 2)
        problem = Tsp.from_coordinates(points, metric=metric, name=name, ids=ids)
    if "fixed_edges" in group:
        edges = problem.ids[hdf5.array(group, "fixed_edges", "iu", 2)]
        problem = problem.with_fixed_edges(edges.tolist())
    ends = json.loads(hdf5.text(group, "ends"))
    start, end = (None if ends[key] is None else problem.ids[ends[key]] for key in ("start", "end"))
    problem = problem.with_ends(bool(ends["open"]), start, end)
    return problem.read_from(Source(**_from_bytes(group, "table"))) if "table" in group else problem


def stored_tour(problem: Instance, rows: np.ndarray, tour: np.ndarray) -> np.ndarray:
    """Return a solution as a checkpoint has it."""
    return _numbers(problem)[to_visits(problem, rows, tour)] if isinstance(problem, Tsp) else tour


def restored_tour(
    problem: Instance, rows: np.ndarray, stored: np.ndarray
) -> tuple[np.ndarray, int | float | None]:
    """Return a stored solution in the search's form, and its cost if we can tell that."""
    if isinstance(problem, Tsp):
        cities = stored.tolist()
        if problem.ids.dtype.kind != "i":
            cities = list(map(dict(enumerate(problem.ids.tolist(), 1)).get, cities))
        # The search may hold an open path backwards.
        known = {*problem.ids.tolist()}.issuperset(cities) and len(cities) > 0
        turned = problem.open and not problem.directed and known and _is_backwards(problem, cities)
        visits = problem.positions(cities[::-1] if turned else cities)[:: -1 if turned else 1]
        return to_tour(problem, rows, visits), problem.length(visits)
    vector = stored.astype(np.int32)
    length = problem.length if isinstance(problem, Outline | Problem) else problem.size
    require(np.array_equal(vector, stored) and len(vector) == length, "a solution is misshapen")
    if isinstance(problem, Outline | Problem):
        return vector, None
    top = 1 if isinstance(problem, Knapsack) else len(np.unique(vector)) - 1
    require(vector.min() >= 0 and vector.max() <= top, "a solution is out of range")
    return vector, problem.cost(problem.solution(vector))


def _is_backwards(problem: Tsp, cities: list[Any]) -> bool:
    first, last = (problem.row_of(cities[at], "a tour") for at in (0, -1))
    return last == problem.start or first == problem.end
