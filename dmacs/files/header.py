"""Telling a table's titles and header from its data."""

from dmacs.files.columns import counts_up, role_of
from dmacs.files.delimiters import SAMPLE_CELLS, Row
from dmacs.files.document import counts_in
from dmacs.files.numerals import is_missing, is_number
from dmacs.files.pairs import holds_numbers


def find_header(
    sample: list[Row], has_numbers: list[bool], width: int, is_from_r: bool
) -> tuple[int | None, int]:
    """Return the places in the sample of the header, if there is one, and of the first data.

    `has_numbers` says which columns mostly hold them, and `width` leaves out the empty last ones.
    R's header has one name fewer.
    """
    columns = [at for at, has in enumerate(has_numbers[:SAMPLE_CELLS]) if has]
    texts: list[int] = []
    for place, (_, cells) in enumerate(sample):
        count = sum(column < len(cells) and holds_numbers(cells[column]) for column in columns)
        if _is_from_pandas(sample, place):
            return place, place + 1
        if count == len(columns) > 0:
            break
        is_title = len(cells) != len(has_numbers) and not is_number(cells[-1])
        if not count or is_title or 0 < len(counts_in(cells)) < width:
            texts.append(place)
    if not texts:
        return None, 0
    # Below the header every row is data, so that a damaged first row is refused, not skipped.
    rows = {place: sample[place][1] for place in texts if not counts_in(sample[place][1])}
    named = [p for p, cells in rows.items() if sum(bool(role_of(cell)) for cell in cells) >= 2]
    fewest = max(2, len(columns)) - is_from_r
    wide = [p for p, cells in rows.items() if _count_names(cells) >= fewest]
    fitting = [p for p in wide if abs(len(rows[p]) - len(has_numbers)) <= 1]
    leading = next((at for at, place in enumerate(texts) if at != place), len(texts))
    if width == 1 and columns:  # Its header is the last line of words.
        named, fitting = [leading - 1] * (leading > 0 and _is_words(sample[leading - 1][1])), []
    if heading := named[-1:] or fitting[:1]:
        return heading[0], heading[0] + 1
    return None, leading


def _is_from_pandas(sample: list[Row], place: int) -> bool:
    """It numbers the columns that have no name: all of a frame's, or a series after its index."""
    cells, below = [cell.strip() for cell in sample[place][1]], sample[place + 1 :]
    if not below or (not cells[0] and counts_up(cells[1:])):
        return bool(below)
    if place or len(cells) < 3 or cells[-1] != "0" or any(map(holds_numbers, cells[:-1])):
        return False
    # In a first leg of length 0, the cities would come again.
    return not any(cell.strip() in cells[:-1] for _, row in below for cell in row if cell.strip())


def _count_names(cells: list[str]) -> int:
    """The column of row numbers may have none."""
    count = sum(bool(cell.strip()) for cell in cells)
    return count + (count > 1 and not cells[0].strip())


def _is_words(cells: list[str]) -> bool:
    """A damaged number is none."""
    has_number = is_missing(line := " ".join(cells)) or any(map(is_number, line.split()))
    return cells[0].lstrip()[:1].isalpha() and not has_number
