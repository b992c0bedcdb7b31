"""Instances, tours and the ascent as a checkpoint stores them. `ProblemKind` explains each."""

import json
import sys
from typing import Any

import numpy as np

from dmacs.arrays import is_permutation
from dmacs.errors import require
from dmacs.files.cells import cells_of, codes_of
from dmacs.problem.kind import Contents, Stored
from dmacs.tsp.files.solutions import ids_of_numbers
from dmacs.tsp.geometry.metrics import Metric
from dmacs.tsp.geometry.nodes import fixed_links, node_count, to_tour, to_visits
from dmacs.tsp.instance import Source, Tsp, instance_of_legs
from dmacs.tsp.leg_list import LegList, shortest_of_each


def _as_bytes(value: Any) -> np.ndarray:
    return np.frombuffer(json.dumps(value).encode(), np.uint8)


def _from_bytes(stored: Stored, name: str) -> Any:
    return json.loads(stored.array(name, "u").tobytes())


def _numbers(problem: Tsp) -> np.ndarray:
    """Return the ids, or the rows from 1 where those are text."""
    return problem.ids if problem.ids.dtype.kind == "i" else np.arange(1, problem.size + 1)


def _table(source: Source) -> np.ndarray:
    fields = {"text": source.text} | source._asdict()
    del fields["data"]
    return _as_bytes(fields)


def format_version(problem: Tsp) -> int:
    if problem.leg_list or problem.metric == Metric.GEOM:
        return 6
    return 4 if problem.ids.dtype.kind == "U" else 1


def _ids(stored: Stored) -> Any:
    if "label_codes" in stored:
        codes = stored.array("label_codes", "u", 2)
        require(codes.max() <= sys.maxunicode, "an id is no text")
        return cells_of(codes)
    return _from_bytes(stored, "labels") if "labels" in stored else stored.array("ids", "iu")


def _legs(stored: Stored, size: int) -> LegList:
    ends, lengths = stored.array("legs", "iu", 2), stored.array("leg_lengths", "f")
    require(ends.shape == (len(lengths), 2), "the legs are misshapen")
    starts, stops = ends.astype(np.int64).T
    require(((ends >= 0) & (ends < size)).all() and (starts != stops).all(), "a leg is no leg")
    return shortest_of_each(size, starts, stops, lengths.astype(np.float64))


def store_instance(problem: Tsp, numbering: np.ndarray) -> Contents:
    ends = {"open": problem.open, "start": problem.start, "end": problem.end}
    legs = problem.leg_list
    arrays = {
        "ids": _numbers(problem),
        "numbering": numbering,
        "coordinates": problem.coordinates,
        "matrix": problem.matrix,
        "legs": np.stack(legs.ends(), axis=1) if legs else None,
        "leg_lengths": legs.lengths if legs else None,
        "fixed_edges": np.array(problem.fixed) if problem.fixed else None,
        "labels": _as_bytes(problem.ids.tolist()) if problem.ids.dtype.kind == "O" else None,
        "label_codes": codes_of(problem.ids) if problem.ids.dtype.kind == "U" else None,
        "table": _table(problem.source) if problem.source else None,
    }
    attributes = {"metric": problem.metric.name, "ends": json.dumps(ends)}
    return attributes, {name: array for name, array in arrays.items() if array is not None}


def restore_instance(stored: Stored) -> tuple[Tsp, np.ndarray]:
    name, metric = stored.text("name"), stored.text("metric")
    ids = _ids(stored)
    if "legs" in stored:
        problem = instance_of_legs(_legs(stored, len(ids)), name, ids)
    elif metric == "EXPLICIT":
        problem = Tsp.from_matrix(stored.array("matrix", "iuf", 2), name=name, ids=ids)
    else:
        points = stored.array("coordinates", "f", 2)
        problem = Tsp.from_coordinates(points, metric=metric, name=name, ids=ids)
    if "fixed_edges" in stored:
        edges = problem.ids[stored.array("fixed_edges", "iu", 2)]
        problem = problem.with_fixed_edges(edges.tolist())
    ends = json.loads(stored.text("ends"))
    start, end = (None if ends[key] is None else problem.ids[ends[key]] for key in ("start", "end"))
    problem = problem.with_ends(bool(ends["open"]), start, end)
    if "table" in stored:
        problem = problem.read_from(Source.of(**_from_bytes(stored, "table")))
    numbering = stored.array("numbering", "iu").astype(np.int64)
    require(is_permutation(numbering, problem.size + problem.open), "numbering is no permutation")
    require(not problem.open or numbering[0] == problem.size, "numbering misplaces the open end")
    return problem, numbering


def store_tour(problem: Tsp, numbering: np.ndarray, vector: np.ndarray) -> np.ndarray:
    return _numbers(problem)[to_visits(problem, numbering, vector)]


def restore_tour(problem: Tsp, numbering: np.ndarray, stored: np.ndarray) -> tuple[np.ndarray, Any]:
    cities = stored.astype(np.int64)
    cities = cities if problem.ids.dtype.kind == "i" else ids_of_numbers(problem, cities)
    step = -1 if _is_backwards(problem, cities) else 1
    visits = problem.positions(cities[::step])[::step]
    return to_tour(problem, numbering, visits), problem.length(visits)


def _is_backwards(problem: Tsp, cities: np.ndarray) -> bool:
    """The search may hold an open path so."""
    ends = ((problem.start, cities[-1:]), (problem.end, cities[:1]))
    is_turned = any(row is not None and problem.ids[row] in city.tolist() for row, city in ends)
    return problem.open and not problem.directed and is_turned


def check_population(problem: Tsp, numbering: np.ndarray, vectors: np.ndarray) -> None:
    nodes, fixed = node_count(problem), fixed_links(problem, numbering).reshape(-1, 2)
    for tour in vectors.astype(np.int64):
        require(is_permutation(tour, nodes), "a tour of the population is no permutation")
        if len(fixed):
            near = np.c_[np.roll(tour, 1), tour, np.roll(tour, -1)]
            has_fixed = (fixed[tour][:, :, None] == near[:, None]).any(axis=2).all()
            alternates = not problem.directed or (np.diff(tour) & 1).all()
            require(has_fixed and alternates, "a tour of the population lacks a fixed edge")


def restore_ascent(problem: Tsp, colony: Stored) -> dict[str, np.ndarray]:
    if "penalty" not in colony:
        return {}
    penalty, lists = colony.array("penalty", "f"), colony.array("alpha_nearest", "iu", 2)
    size = node_count(problem)
    require(len(penalty) == len(lists) == size and lists.shape[1] <= 64, "the ascent is misshapen")
    require((np.abs(penalty) < 1e19).all(), "a penalty is not finite")
    require(lists.min() >= 0 and lists.max() < size, "a candidate is no city")
    apart = lists.astype(np.int64) - np.arange(size)[:, None]
    are_legs = ((apart % 2 == 1) | (apart == 0)).all()
    require(are_legs or not problem.directed, "a candidate is no edge")
    return {"penalty": penalty.astype(np.float64), "alpha_nearest": lists.astype(np.uint32)}
