"""Cities' ids from the cells of a table."""

from collections.abc import Iterator, Sequence

import numpy as np

from dmacs.files import numerals
from dmacs.files.document import Document
from dmacs.messages import excerpt
from dmacs.parallel.reporting import CHECKING, report
from dmacs.tsp.ids import first_repeat, joined


def ids_from(document: Document, lines: np.ndarray, parts: Sequence[np.ndarray]) -> np.ndarray:
    """Return ids, or raise unless each row has its own."""
    ids = numbers_or_text(parts)
    if fault := first_fault(ids):
        raise document.error(f"the id {fault[1]}", lines[fault[0]])
    return ids


def first_fault(ids: np.ndarray) -> tuple[int, str] | None:
    """Return the first row that has no id of its own, and the words to say so."""
    missing = np.flatnonzero(ids == "")[:1].tolist() if ids.dtype.kind != "i" else []
    repeat = first_repeat(ids)
    if (at := min(missing if repeat is None else [*missing, repeat], default=None)) is None:
        return None
    return at, "is missing" if at in missing else f"{excerpt(str(ids[at]))} appears twice"


def numbers_or_text(parts: Sequence[np.ndarray]) -> np.ndarray:
    """Return some pieces of cells as one array: of whole numbers if all are, else of text."""

    def each(arrays: Sequence[np.ndarray]) -> Iterator[np.ndarray]:
        for done, part in enumerate(arrays):
            if done:
                report(CHECKING, done / len(arrays))
            yield part

    def as_whole(part: np.ndarray) -> np.ndarray:
        return np.strings.replace(part, ".0", "", 1)

    if parts[0].dtype.kind == "i":
        return parts[0]
    labels = list(map(np.strings.strip, each(parts)))
    were_floats = (
        np.strings.endswith(part, ".0").all() and np.strings.isdigit(as_whole(part)).all()
        for part in each(labels)
    )
    if all(were_floats):
        labels = list(map(as_whole, each(labels)))
    numbers = []
    for part in each(labels):
        if (values := numerals.whole_numbers(part)) is None:
            return joined(labels)
        numbers.append(values)
    return np.concatenate(numbers)
