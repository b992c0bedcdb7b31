"""Saying how a tour's instance was read."""

from collections.abc import Sequence

from dmacs.files.document import Document
from dmacs.problem.reading import Reading
from dmacs.tsp.instance import Tsp


def reading_of(
    document: Document,
    problem: Tsp,
    layout: str,
    columns: dict[str, str | int] | None = None,
    unit: str | None = None,
    details: Sequence[str] = (),
    **counts: int,
) -> Reading:
    """`unit` is the one that the file names, which a metric on the globe overrides."""
    metric, details = problem.metric, [*document.details, *details]
    counts = {"cities": problem.size, **{name: count for name, count in counts.items() if count}}
    unit = metric.unit or unit or document.unit
    return Reading(document.format, layout, counts, columns or {}, metric.spelling, unit, details)
