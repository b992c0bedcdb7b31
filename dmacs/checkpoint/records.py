"""A group of the file as its outline, and its data, which any rank can write in place."""

import dataclasses
import itertools
import json
import os
import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from dmacs.checkpoint.pieces import DATASETS, collected_pieces
from dmacs.checkpoint.snapshot import COUNTERS, ROUND_COUNTERS, Snapshot
from dmacs.colony.colony import Colony
from dmacs.colony.rule_state import encode
from dmacs.colony.state import TRACE_COLUMNS, Improvement
from dmacs.cooperation.groups import Groups
from dmacs.errors import require
from dmacs.files.writing import start_writeback
from dmacs.parallel.blocks import pieces

Block = tuple[str, np.ndarray]  # the name of a dataset, and its next rows
Offsets = dict[str, range]  # the bytes of the file that each dataset has
Checksums = dict[str, int]

_BYTES_IN_CACHE = 2**24


class Outline(NamedTuple):
    attributes: dict[str, str | float]
    shapes: dict[str, tuple[tuple[int, ...], str]]  # of each dataset, with its type
    format_version: int  # the oldest that can hold it


class Record(NamedTuple):
    outline: Outline
    blocks: Iterator[Block]


def instance_record(snapshot: Snapshot) -> Record:
    kind, problem = snapshot.kind, snapshot.problem
    own, arrays = kind.store_instance(problem, snapshot.numbering)
    attributes: dict[str, str | float] = {"problem": problem.kind, "name": problem.name, **own}
    if problem.reading:
        attributes["reading"] = json.dumps(problem.reading.to_dict())
    outline = Outline(attributes, _shapes(arrays), kind.format_version(problem))
    return Record(outline, _blocks(arrays))


def colony_record(snapshot: Snapshot, groups: Groups, colony: Colony) -> Record | None:
    """Return it on the leader, which must take all its blocks. Collective over the colony."""
    state, tables = colony.state, snapshot.tables(colony.state)

    def of_tables() -> Iterator[Block]:
        for table in tables:
            names = [f"{table.name}/{name}" for name in DATASETS[table.name]]
            for piece in collected_pieces(groups, colony, table):
                yield from zip(names, piece.arrays, strict=True)

    if not groups.is_leader:
        skip(of_tables())
        return None
    best = snapshot.kind.store_vector(snapshot.problem, snapshot.numbering, state.solution)
    arrays = {"best_tour": best, **state.arrays}
    for name, kind in zip(Improvement._fields, (int, int, float, None), strict=True):
        column = [getattr(entry, name) for entry in state.history]
        arrays[f"history/{name}"] = np.array(column, dtype=kind)
    if state.trace:
        arrays["trace"] = np.array(state.trace).reshape(-1, len(TRACE_COLUMNS))
    if state.rule_state:
        arrays["rule/outline"], arrays["rule/data"] = encode(state.rule_state)
    shapes = _shapes(arrays)
    kinds = {"city": "u4", "tau": "f4", "solutions": state.solution.dtype.str}
    for table in tables:
        for name in DATASETS[table.name]:
            shapes[f"{table.name}/{name}"] = (table.rows, table.width), kinds[name]
    every = dataclasses.asdict(state.parameters)
    parameters = {name: value for name, value in every.items() if value is not None}
    if not state.parameters.recombine:
        del parameters["recombine"]
    counters = {own: getattr(state, name) for name, own in (COUNTERS | ROUND_COUNTERS).items()}
    attributes = {"cost": state.cost, "parameters": json.dumps(parameters), **counters}
    outline = Outline(attributes, shapes, snapshot.format_version(state))
    return Record(outline, itertools.chain(_blocks(arrays), of_tables()))


def _shapes(arrays: dict[str, np.ndarray]) -> dict[str, tuple[tuple[int, ...], str]]:
    return {name: (array.shape, array.dtype.str) for name, array in arrays.items()}


def _blocks(arrays: dict[str, np.ndarray]) -> Iterator[Block]:
    for name, array in arrays.items():
        for rows in pieces(range(len(array)), array[:1].size):
            yield name, array[rows]


def skip(blocks: Iterable[Block]) -> None:
    """Take the remaining blocks, which other ranks are waiting to send."""
    for _ in blocks:
        pass


def write_blocks(file: int, offsets: Offsets, blocks: Iterable[Block]) -> Checksums:
    """Fill some datasets, and return the CRC-32 of each."""
    left, checksums, in_cache = dict(offsets), dict.fromkeys(offsets, 0), 0
    for name, rows in blocks:
        data = np.ascontiguousarray(rows).reshape(-1).view(np.uint8).data
        require(len(data) <= len(left[name]), f"{name} is larger than its outline says")
        checksums[name] = zlib.crc32(data, checksums[name])
        write_at(file, data, left[name].start)
        left[name], in_cache = left[name][len(data) :], in_cache + len(data)
        if in_cache > _BYTES_IN_CACHE:
            in_cache = 0
            start_writeback(file)
    require(not any(left.values()), "a dataset is smaller than its outline says")
    return checksums


def write_at(file: int, data: memoryview, offset: int) -> None:
    while len(data):
        written = os.pwrite(file, data, offset)
        data, offset = data[written:], offset + written
