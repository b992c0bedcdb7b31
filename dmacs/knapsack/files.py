"""Knapsack instances: OR-Library's, those with one capacity, and tables of items."""

import re
from pathlib import Path

from dmacs.errors import InputError
from dmacs.files.document import Document
from dmacs.files.reading import read_bytes
from dmacs.files.table import open_table
from dmacs.files.words import Words, pick_instance
from dmacs.knapsack.instance import Knapsack
from dmacs.knapsack.pisinger import has_pisinger_layout, read_pisinger, refuse_wrong_count
from dmacs.problem.options import ReadOptions
from dmacs.problem.reading import Reading
from dmacs.skeleton.item_columns import MEASURES, PROFITS
from dmacs.skeleton.item_tables import read_item_table

_TITLE = re.compile(r"^[ \t]*problem[ \t]+(\S+)[ \t]*$", re.MULTILINE | re.IGNORECASE)
_ROLES = {"profit": PROFITS, "weight": MEASURES}


def read_knapsack(path: Path, options: ReadOptions) -> Knapsack:
    """Read an instance. Only a table takes its capacity from the options."""
    document = options.document(read_bytes(path), path)
    if options.capacity is not None:
        pick_instance([0], options.index, path)
        return _from_table(document, options, options.capacity)
    if problem := read_pisinger(document, options):
        return problem
    if options.columns:
        raise document.error("--columns is for a table of items, which needs --capacity")
    try:
        problem = _read_or_library(document, options.index)
    except InputError:
        if not document.body.lstrip()[:1].isalpha():
            refuse_wrong_count(document)
        raise
    counts = {"items": problem.size, "capacities": len(problem.capacities)}
    return problem.read_as(Reading("or-library", "items", counts))


def _from_table(document: Document, options: ReadOptions, capacity: float) -> Knapsack:
    if document.skip_rows is None and has_pisinger_layout(document):
        advice = "leave out --capacity, or give --skip-rows 0 if every row is an item"
        raise document.error(f"it begins like a file that has its own capacity: {advice}")
    items, reading = read_item_table(open_table(document), _ROLES, options)
    for role, values in zip(_ROLES, items.values, strict=True):
        if values.min() < 0:
            cause = f"a {role} cannot be negative, as {values.min():g} is"
            raise document.error(cause, items.lines[values.argmin()])
    profits, weights = items.repeated(document)
    return Knapsack(profits, weights, capacity, name=document.name).read_as(reading)


def _read_or_library(document: Document, index: int | None) -> Knapsack:
    """Read one instance of a file in the layout of mknap1 and mknapcb, or of mknap2."""
    text, path, name = document.body, document.path, document.name
    if titles := list(_TITLE.finditer(text)):
        ends = [*(title.start() for title in titles[1:]), None]
        title, end = pick_instance(list(zip(titles, ends, strict=True)), index, path)
        body = re.sub(r"\+{3,}", "", text[title.end() : end])
        return _capacities_first(Words(body, path, text.count("\n", 0, title.end()) + 1), title[1])
    opening = text.lstrip().partition("\n")[0].partition("//")[0].split()
    if opening and not re.fullmatch(r"[-+.\d]+", opening[0]):
        raise document.error("a table of items needs --capacity")
    words = Words(text, path)
    if len(opening) == 1:
        found = [_weights_first(words, f"{name}-{at}") for at in words.each("instances")]
    else:
        found = [(_capacities_first if len(opening) == 2 else _weights_first)(words, name)]
        words.end()
    return pick_instance(found, index, path)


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
