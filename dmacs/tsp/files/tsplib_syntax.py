"""The syntax that all TSPLIB files share: `KEY : value` lines, and sections of numbers."""

import contextlib
import dataclasses
import math
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dmacs.errors import InputError
from dmacs.files.cells import split_columns
from dmacs.files.numerals import parse_line
from dmacs.files.spans import lines_of, spans
from dmacs.messages import excerpt

KEYWORDS = {"NAME", "TYPE", "COMMENT", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT"}
KEYWORDS |= {"NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"}
_KEYWORD_LINE = re.compile(r"[^\S\n]*+([A-Za-z_]\w*)[^\S\n]*:?([^\n]*)")
_LATER_KEYWORD_LINE = re.compile(r"\n" + _KEYWORD_LINE.pattern)
_STRAY = 10_000  # characters that are searched for one
_OF_NUMBERS = b"0123456789+-. \t\n"


@dataclass(frozen=True)
class Entry:
    """A keyword with its value, or a section with its numbers."""

    path: Path
    line: int
    key: str
    file_text: str
    start: int
    stop: int

    @property
    def text(self) -> str:
        return self.file_text[self.start : self.stop]

    @property
    def word(self) -> str:
        """The value's first word in capitals: some files put a remark after it."""
        return "".join(self.text.split()[:1]).upper()

    def error(self, cause: str, line: int | None = None) -> InputError:
        """Return an error that points at this entry, or at a line within it."""
        return InputError(f"{self.path}, line {line or self.line}: {cause}")

    def count(self) -> int:
        """Return the value as a positive whole number."""
        if not re.fullmatch(r"\+?0*[1-9][0-9]{0,17}(\.0*)?", value := self.text.strip()):
            raise self.error(f"{self.key} must be a positive whole number, not {excerpt(value)}")
        return int(value.partition(".")[0])

    def lines(self) -> Iterator[tuple[int, list[str]]]:
        """Yield the number and the words of each line that has any."""
        for number, line in enumerate(lines_of(self.file_text, self.start, self.stop), self.line):
            if words := line.split():
                yield number, words

    def pieces(self, ends: str = "\n") -> Iterator["Entry"]:
        """Yield the section's parts, each of which ends with a match of a pattern."""
        line = self.line
        for span in spans(self.file_text, self.start, self.stop, ends):
            yield dataclasses.replace(self, line=line, start=span.start, stop=span.stop)
            line += self.file_text.count("\n", span.start, span.stop)

    def first_line_without(self, count: int) -> tuple[int, list[str]] | None:
        """Return the first of `lines` that has not so many words."""
        for piece in self.pieces():
            if '"' not in piece.text and split_columns(piece.text, " ", count, []):
                continue
            if wrong := next((each for each in piece.lines() if len(each[1]) != count), None):
                return wrong
        return None

    def numbers(self) -> np.ndarray:
        """Return all the section's numbers, which must be finite."""
        data = bytearray()  # It grows in place.
        for piece in self.pieces(ends=r"\s"):
            values = parse_line(piece.text.replace("\n", " "))
            if values is None or not np.isfinite(values).all():
                values = np.array([piece._number(w, n) for n, ws in piece.lines() for w in ws])
            data += values.astype(np.float64).data
        return np.frombuffer(data)

    def _number(self, word: str, line: int) -> float:
        with contextlib.suppress(ValueError):
            if math.isfinite(value := float(word)) and "_" not in word:
                return value
        raise self.error(f"{excerpt(word)} in {self.key} is not a finite number", line)


def read_entries(
    text: str, path: Path, implied: Callable[[dict[str, Entry]], str] | None = None
) -> dict[str, Entry]:
    """Return a file's entries by keyword, without its comments.

    If it has no section, the numbers after its last keyword are the one that is `implied`.
    """
    marks = list(_keyword_lines(text))
    names = [mark[1].upper() for mark in marks]
    has_section = any(name.endswith("_SECTION") for name in names)
    last = None if has_section or not marks else marks[[*names, "EOF"].index("EOF") - 1]
    starts = [*(mark.start() for mark in marks), len(text)]
    _refuse_stray(path, 1, text[: starts[0]])
    entries: dict[str, Entry] = {}
    line, counted = 1, 0
    for mark, end in zip(marks, starts[1:], strict=True):
        line, counted = line + text.count("\n", counted, mark.end()), mark.end()
        key = mark[1].upper()
        if key == "EOF":
            _refuse_stray(path, line, text[mark.start(2) :].replace(mark[1], ""), "after EOF")
            break
        is_section = key.endswith("_SECTION")
        entry = Entry(path, line, key, text, mark.start(2), end if is_section else mark.end())
        if key in entries and (is_section or key in KEYWORDS):
            raise entry.error(f"{key} appears twice")
        if key != "COMMENT":
            entries.setdefault(key, entry)
        if implied and mark is last and text[mark.end() : end].strip():
            entries[implied(entries)] = Entry(path, line, implied(entries), text, mark.end(), end)
        elif key in KEYWORDS:
            _refuse_stray(path, line, text[mark.end() : end])
    return entries


def _keyword_lines(text: str) -> Iterator[re.Match[str]]:
    for span in spans(text):
        if text[span].encode("ascii", "replace").translate(None, _OF_NUMBERS):
            if first := _KEYWORD_LINE.match(text, span.start):
                yield first
            yield from _LATER_KEYWORD_LINE.finditer(text, span.start, span.stop)


def _refuse_stray(path: Path, line: int, text: str, where: str = "outside any section") -> None:
    for number, words in Entry(path, line, "", text, 0, min(len(text), _STRAY)).lines():
        cause = f"not TSPLIB syntax: {excerpt(' '.join(words))} stands {where}"
        raise InputError(f"{path}, line {number}: {cause}")


def refuse_others(entries: dict[str, Entry], sections: Collection[str]) -> None:
    """Raise, naming it, on the first entry that is neither a known keyword nor in `sections`."""
    for key, entry in entries.items():
        if key not in KEYWORDS and key not in sections:
            name = key if key.endswith("_SECTION") else f"the keyword {excerpt(key)}"
            raise entry.error(f"{name} is not supported")
