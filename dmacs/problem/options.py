"""What a user can say about how to read a file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dmacs.errors import InputError
from dmacs.files.document import Document
from dmacs.files.reading import ZIP, decode


@dataclass(frozen=True)
class ReadOptions:
    """The options of the Input group. None leaves the choice to the file."""

    problem: Any = None
    metric: str | None = None
    layout: str | None = None
    columns: tuple[str, ...] | None = None
    id_column: str | None = None
    legs: str | None = None
    no_route: float | str | None = None
    sheet: str | None = None
    skip_rows: int | None = None
    decimal: str | None = None
    encoding: str | None = None
    index: int | None = None
    capacity: float | None = None
    open: bool = False
    start: str | None = None
    end: str | None = None

    def document(self, data: bytearray, path: Path) -> Document:
        """Return the text in a file's bytes, or in the sheet of a workbook."""
        if data.startswith(ZIP):
            from dmacs.files.workbook import read_sheet

            name, text, decimal = read_sheet(data, path, self.sheet, self.decimal)
            details = (f"sheet {name!r}",)
            return Document(path, text, "xlsx", self.skip_rows, decimal, ",", "row", details)
        if self.sheet:
            raise InputError(f"{path}: --sheet is for a workbook, and this is text")
        text = decode(data, path, self.encoding)
        return Document(path, text, "table", self.skip_rows, self.decimal)
