"""What a checkpoint keeps of a user's problem."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from dmacs.skeleton.protocol import Custom, Problem


@dataclass(frozen=True)
class Outline(Custom):
    """Enough to report on a problem and to know it again, but none of its code."""

    name: str
    elements: int
    rows: int
    length: int
    maximise: bool
    digest: str  # of the data
    file: str  # that it was made from, if any

    @classmethod
    def of(cls, problem: Problem) -> "Outline":
        """Return a problem's outline."""
        shape = problem.elements, problem.rows, problem.length, bool(problem.maximise)
        return cls(problem.name, *shape, _digest(problem.data), problem.file)


def _digest(data: Any) -> str:
    if isinstance(data, tuple):
        content = "".join(map(_digest, data)).encode()
    else:
        content = np.asarray(data).tobytes() if np.asarray(data).dtype.kind != "O" else b""
    return hashlib.sha256(content).hexdigest()[:16]
