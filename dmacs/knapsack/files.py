"""OR-Library's multidimensional knapsack files."""

import re
from pathlib import Path

from dmacs.files.reading import decode, read_bytes, stem_of
from dmacs.files.words import Words, pick_instance
from dmacs.knapsack.instance import Knapsack
from dmacs.problem.options import ReadOptions

_TITLE = re.compile(r"^[ \t]*problem[ \t]+(\S+)[ \t]*$", re.MULTILINE | re.IGNORECASE)


def read_knapsack(path: Path, options: ReadOptions) -> Knapsack:
    """Read one instance of a file in the layout of mknap1 and mknapcb, or of mknap2."""
    text = decode(read_bytes(path), path, options.encoding)
    if titles := list(_TITLE.finditer(text)):
        ends = [*(title.start() for title in titles[1:]), None]
        title, end = pick_instance(list(zip(titles, ends, strict=True)), options.index, path)
        body = re.sub(r"\+{3,}", "", text[title.end() : end])
        return _capacities_first(Words(body, path, text.count("\n", 0, title.end()) + 1), title[1])
    words, name = Words(text, path), stem_of(path)
    opening = len(text.lstrip().partition("\n")[0].partition("//")[0].split())
    if opening == 1:
        found = [_weights_first(words, f"{name}-{at}") for at in words.each("instances")]
    else:
        found = [(_capacities_first if opening == 2 else _weights_first)(words, name)]
        words.end()
    return pick_instance(found, options.index, path)


def _weights_first(words: Words, name: str) -> Knapsack:
    items, rows, _ = words.count("items"), words.count("capacities"), words.number("the optimum")
    profits = words.non_negative(items, "profits")
    weights = words.non_negative(rows * items, "weights")
    capacities = words.non_negative(rows, "capacities")
    return Knapsack(profits, weights.reshape(rows, items), capacities, name=name)


def _capacities_first(words: Words, name: str) -> Knapsack:
    rows, items = words.count("capacities"), words.count("items")
    profits = words.non_negative(items, "profits")
    capacities = words.non_negative(rows, "capacities")
    weights = words.non_negative(rows * items, "weights")
    if len(words):
        words.number("the optimum")
    words.end()
    return Knapsack(profits, weights.reshape(rows, items), capacities, name=name)
