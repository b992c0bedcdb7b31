"""Writing many whole numbers, without a Python object for each."""

from collections.abc import Iterator, Sequence

import numpy as np

from dmacs.parallel.blocks import pieces


def format_rows(columns: Sequence[np.ndarray], between: str, end: str) -> Iterator[str]:
    """Yield the text of some columns of whole numbers, in pieces. `end` follows each row."""
    for rows in pieces(range(len(columns[0])), 16 * len(columns)):
        separators = [*[between] * (len(columns) - 1), end]
        codes = [_codes(c[rows], after) for c, after in zip(columns, separators, strict=True)]
        yield np.concatenate(codes).T.tobytes().replace(b"\0", b"").decode()


def _codes(values: np.ndarray, after: str) -> np.ndarray:
    """Return a column for each value: its sign and digits, with zeros for none, and some text."""
    rest = np.abs(values).astype(np.uint64)
    width = len(str(rest.max()))
    codes = np.empty((1 + width + len(after), len(values)), np.uint8)
    codes[0] = ord("-") * (values < 0)
    for place in range(width, 0, -1):
        tens = rest // 10
        codes[place] = (ord("0") + rest - 10 * tens) * ((rest > 0) | (place == width))
        rest = tens
    codes[1 + width :] = np.frombuffer(after.encode(), np.uint8)[:, None]
    return codes
