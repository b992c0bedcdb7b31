"""Splitting a piece of a table into columns, without a Python object for each cell.

Cells are NumPy's text of fixed width. Their *codes* are a row of code points each, ending in zeros.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_LONGEST_CELL = 128
_NEWLINE, _TAB, _SPACE, _QUOTE = map(ord, '\n\t "')
_OTHER_SPACE = re.compile(r"[^\S \t\n]")


def codes_of(cells: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(cells).view(np.uint32).reshape(len(cells), cells.itemsize // 4)


def cells_of(codes: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(codes, np.uint32).view(f"U{codes.shape[1]}")[:, 0]


class Columns(NamedTuple):
    """Some rows of a table."""

    lines: np.ndarray
    cells: list[np.ndarray]  # for each column that was asked for


def split_columns(piece: str, delimiter: str, width: int, wanted: Sequence[int]) -> Columns | None:
    """Split whole lines as the csv module does, but for spaces before a cell. Lines count from 0.

    Gives up unless all are blank or have `width` cells, with quotes only around whole ones.
    """
    is_spaced, has_quotes = delimiter == " ", '"' in piece
    if not piece.isascii() and _OTHER_SPACE.search(piece):
        return None
    codes = np.frombuffer(f"{piece}\n".encode("utf-32-le", "surrogatepass"), "<u4")
    is_newline = codes == _NEWLINE
    if ((codes < _SPACE) & ~is_newline & (codes != _TAB)).any():
        return None
    is_end = codes <= _SPACE if is_spaced else is_newline | (codes == ord(delimiter))
    if has_quotes:
        is_end &= ~np.logical_xor.accumulate(codes == _QUOTE)
        if (is_newline & ~is_end).any() or (is_spaced and "\t" in piece):
            return None
    stops = np.flatnonzero(is_end)
    starts = np.r_[0, stops[:-1] + 1]
    ends_line = is_newline[stops]
    lines = np.cumsum(ends_line) - ends_line
    has_content = (codes > _SPACE) & ~is_end & (codes != _QUOTE)
    is_filled = np.logical_or.reduceat(has_content, np.r_[0, stops[ends_line][:-1] + 1])
    is_kept = is_filled[lines] & (starts < stops) if is_spaced else is_filled[lines]
    if has_quotes:
        is_quoted = (codes[starts] == _QUOTE) & (codes[stops - 1] == _QUOTE)
        if 2 * is_quoted.sum() != piece.count('"'):
            return None
        starts, stops = starts + is_quoted, stops - is_quoted
    counts = np.bincount(lines[is_kept], minlength=len(is_filled))[is_filled]
    found = counts[0] if len(counts) else width
    if found < width or (counts != found).any():
        return None
    starts, lengths = (each[is_kept].reshape(-1, found) for each in (starts, stops - starts))
    if lengths[:, width:].any() or lengths[:, list(wanted)].max(initial=0) > _LONGEST_CELL:
        return None
    padded = np.r_[codes, np.zeros(_LONGEST_CELL, np.uint32)]
    cells = [_cut_out(padded, starts[:, at], lengths[:, at]) for at in wanted]
    return Columns(np.flatnonzero(is_filled), cells)


def _cut_out(codes: np.ndarray, starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    longest = lengths.max(initial=1)
    windows = sliding_window_view(codes, longest)[starts]
    return cells_of(windows * (np.arange(longest) < lengths[:, None]))
