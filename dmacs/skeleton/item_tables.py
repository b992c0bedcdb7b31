"""Tables with a row for each kind of item, for bin packing and the knapsack."""

from typing import NamedTuple

import numpy as np

from dmacs.files.columns import unit_of
from dmacs.files.document import Document
from dmacs.files.table import Table
from dmacs.problem.options import ReadOptions
from dmacs.problem.reading import Reading
from dmacs.skeleton.item_columns import Roles, quantity_column, value_columns

MOST_ITEMS = 1_000_000
TABLE_OPTIONS = ("index", "columns", "sheet", "skip_rows", "decimal", "encoding", "capacity")


class Items(NamedTuple):
    """The rows of a file."""

    values: list[np.ndarray]  # for each role
    quantities: np.ndarray | None
    lines: np.ndarray | list[int]

    def repeated(self, document: Document) -> list[np.ndarray]:
        """Return the values of each single item."""
        if (counts := self.quantities) is None:
            return self.values
        if (wrong := (counts < 0) | (counts != np.floor(counts))).any():
            line = self.lines[wrong.argmax()]
            raise document.error("a quantity must be a whole number from 0", line)
        if counts.sum() > MOST_ITEMS:
            raise document.error(f"{counts.sum():g} items are more than the limit of {MOST_ITEMS}")
        return [np.repeat(each, counts.astype(int)) for each in self.values]

    def counts(self) -> dict[str, int]:
        """For the report of the reading."""
        if self.quantities is None:
            return {"items": len(self.lines)}
        return {"rows": len(self.lines), "items": int(self.quantities.sum())}


def read_item_table(table: Table, roles: Roles, options: ReadOptions) -> tuple[Items, Reading]:
    """Return the rows, with the capacity from the options."""
    assert options.capacity is not None
    given = options.columns or ()
    if 0 < len(given) < len(roles):
        raise table.document.error(f"--columns must name {','.join(roles).upper()}")
    columns = list(map(table.column_named, given[: len(roles)]))
    columns = columns or value_columns(table, roles, options.capacity)
    numbers = table.read(columns)[0]
    values = table.finite(numbers)
    quantity = quantity_column(table, roles, columns, given)
    items = Items(values, quantity and table.finite([quantity])[0], numbers[0].lines)
    table.check_above(len(items.lines))
    labels = dict(zip(roles, map(table.label, columns), strict=True))
    labels |= {"quantity": table.label(quantity.column)} if quantity else {}
    unit, document = unit_of(table.names[columns[-1]]), table.document
    details = [*document.details, f"capacity {options.capacity:.15g}"]
    return items, Reading(document.format, "items", items.counts(), labels, None, unit, details)
