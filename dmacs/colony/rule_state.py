"""A rule's own attributes as bytes, without pickling: an outline in JSON, and the arrays' data."""

import json
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from dmacs.colony.pheromone import Edges
from dmacs.colony.scored_solution import ScoredSolution
from dmacs.errors import InputError, require

_PLAIN = (type(None), bool, int, float, str)
_NUMERIC = "biufc"
_KINDS = "numbers, text, solutions, arrays, and lists, tuples, deques and dicts of those"


def encode(attributes: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """Return the outline and the data, or name an attribute that has no such form."""
    data = bytearray()

    def outline(value: Any, name: str) -> Any:
        kind = type(value)
        if kind in _PLAIN:
            return value
        if (kind is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in _NUMERIC:
            start = len(data)
            data.extend(value.tobytes())
            shape = value.shape if kind is np.ndarray else None
            return ["array", value.dtype.str, shape, start, len(data)]
        if kind is ScoredSolution:
            vector = outline(value._vector, name)
            return ["solution", vector, value._objective, float(value.quality)]
        if kind in (list, tuple, deque, dict, Edges):
            items = [outline(each, name) for each in (value.items() if kind is dict else value)]
            return [kind.__name__, items, getattr(value, "maxlen", None)]
        raise InputError(f"a checkpoint cannot hold the {kind.__name__} in {name}, only {_KINDS}")

    outlines = {name: outline(value, f"self.{name}") for name, value in attributes.items()}
    return np.frombuffer(json.dumps(outlines).encode(), np.uint8), np.frombuffer(data, np.uint8)


def decode(
    outline: np.ndarray, data: np.ndarray, checked: Callable[[np.ndarray], np.ndarray]
) -> dict[str, Any]:
    """Return the attributes. Each solution's vector goes through `checked`."""

    def value(entry: Any) -> Any:
        match entry:
            case ["array", str(kind), shape, int(start), int(stop)]:
                require(np.dtype(kind).kind in _NUMERIC, "the rule has an array of objects")
                flat = np.frombuffer(data[start:stop].tobytes(), kind).copy()
                return flat[0] if shape is None else flat.reshape(shape)
            case ["solution", vector, int(objective), float(quality)]:
                return ScoredSolution(checked(value(vector)), objective, quality)
            case ["deque", list(items), most]:
                return deque(map(value, items), most)
            case ["Edges", [starts, ends], None]:
                return Edges(value(starts), value(ends))
            case [str(kind), list(items), None]:
                return {"list": list, "tuple": tuple, "dict": dict}[kind](map(value, items))
        require(type(entry) in _PLAIN, "the rule has an attribute of an unknown kind")
        return entry

    return {name: value(entry) for name, entry in json.loads(outline.tobytes()).items()}


def solutions_in(value: Any) -> Iterator[ScoredSolution]:
    """Yield those in a rule's attributes, or in one of them."""
    if isinstance(value, ScoredSolution):
        yield value
    elif isinstance(value, list | tuple | deque | dict):
        for each in value.items() if isinstance(value, dict) else value:
            yield from solutions_in(each)
