"""The syntax that all TSPLIB files share: `KEY : value` lines, and sections of numbers."""

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dmacs.errors import InputError
from dmacs.messages import excerpt

KEYWORDS = {"NAME", "TYPE", "COMMENT", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT"}
KEYWORDS |= {"NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"}
_KEYWORD_LINE = re.compile(r"\n[^\S\n]*+([A-Za-z_]\w*)[^\S\n]*:?([^\n]*)")


@dataclass(frozen=True)
class Entry:
    """A keyword with its value, or a section with its numbers."""

    path: Path
    line: int
    key: str
    text: str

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
        for number, line in enumerate(self.text.split("\n"), self.line):
            if words := line.split():
                yield number, words

    def numbers(self) -> np.ndarray:
        """Return all the section's numbers, which must be finite."""
        try:
            rows = self.text.split("\n")
            chunks = (" ".join(rows[at : at + 64]).split() for at in range(0, len(rows), 64))
            values = np.concatenate([np.array(words, np.float64) for words in chunks])
            if np.isfinite(values).all() and "_" not in self.text:
                return values
        except ValueError:
            pass
        line, word = next((n, w) for n, words in self.lines() for w in words if not _is_number(w))
        raise self.error(f"{excerpt(word)} in {self.key} is not a finite number", line)


def _is_number(word: str) -> bool:
    try:
        return math.isfinite(float(word)) and "_" not in word
    except ValueError:
        return False


def read_entries(text: str, path: Path) -> dict[str, Entry]:
    """Return a file's entries by keyword, without its comments."""
    text = "\n" + text
    marks = list(_KEYWORD_LINE.finditer(text))
    _refuse_stray(path, 0, text[: marks[0].start() if marks else None])
    entries: dict[str, Entry] = {}
    line, counted = 0, 0
    for mark, end in zip(marks, [*(each.start() for each in marks[1:]), None], strict=True):
        line, counted = line + text.count("\n", counted, mark.end()), mark.end()
        key = mark[1].upper()
        if key == "EOF":
            _refuse_stray(path, line, text[mark.start(2) :].replace(mark[1], ""), "after EOF")
            break
        is_section = key.endswith("_SECTION")
        entry = Entry(path, line, key, text[mark.start(2) : end if is_section else mark.end()])
        if key in entries and (is_section or key in KEYWORDS):
            raise entry.error(f"{key} appears twice")
        if key != "COMMENT":
            entries.setdefault(key, entry)
        if key in KEYWORDS:
            _refuse_stray(path, line, text[mark.end() : end])
    return entries


def _refuse_stray(path: Path, line: int, text: str, where: str = "outside any section") -> None:
    for number, words in Entry(path, line, "", text[:10_000]).lines():
        cause = f"not TSPLIB syntax: {excerpt(' '.join(words))} stands {where}"
        raise InputError(f"{path}, line {number}: {cause}")


def refuse_others(entries: dict[str, Entry], sections: Collection[str]) -> None:
    """Raise, naming it, on the first entry that is neither a known keyword nor in `sections`."""
    for key, entry in entries.items():
        if key not in KEYWORDS and key not in sections:
            name = key if key.endswith("_SECTION") else f"the keyword {excerpt(key)}"
            raise entry.error(f"{name} is not supported")
