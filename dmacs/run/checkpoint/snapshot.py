"""A run written down: everything but the trails, which travel in bounded pieces."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dmacs.colony.state import ColonyState
from dmacs.problems.tsp.instance import Tsp

FORMAT = "dmacs checkpoint"
FORMAT_VERSION = 1

_SLOTS_PER_PIECE = 2**19  # 4 MB


@dataclass(frozen=True)
class Snapshot:
    """The contents of a checkpoint."""

    problem: Tsp
    rows: np.ndarray  # the search's numbering
    options: dict[str, Any]
    colonies: list[ColonyState]
    seconds: float  # over all invocations
    ranks: int
    stopped_by: str | None  # None for a save in the middle of a run


class Piece(NamedTuple):
    """Consecutive rows of one colony's trails."""

    colony: int
    first: int
    city: np.ndarray
    tau: np.ndarray


def piece_ranges(rows: range, width: int) -> Iterator[slice]:
    """Cut rows of `width` entries into pieces of bounded size."""
    step = max(1, _SLOTS_PER_PIECE // width)
    return (slice(start, min(start + step, rows.stop)) for start in rows[::step])
