"""Writing a checkpoint, atomically and durably."""

import dataclasses
import datetime
import io
import json
import math
import os
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from dmacs.checkpoint.pieces import DATASETS, Piece
from dmacs.checkpoint.snapshot import COUNTERS, FORMAT, ROUND_COUNTERS, Snapshot
from dmacs.colony.state import ColonyState, Improvement
from dmacs.files.writing import replacing, start_writeback
from dmacs.version import VERSION

_CHUNK_ENTRIES = 2**16
_BYTES_IN_CACHE = 2**24


def write_checkpoint(path: Path, snapshot: Snapshot, pieces: Iterable[Piece]) -> None:
    """Replace `path`, or raise and leave it as it was. A table's pieces come in row order.

    The caller holds the path's lock, so the draft has a fixed name and a killed save leaves at
    most one behind.
    """
    target = path.resolve()
    with replacing(target, target.with_name(target.name + ".draft")) as draft:
        file_object = _DeferredErrorFile(draft.fileno(), "r+", closefd=False)
        try:
            # From format 1.10 on, HDF5 checksums all its own structures.
            with h5py.File(file_object, "w", libver=("v110", "v110")) as file:
                _write_run(file, snapshot)
                for piece in pieces:
                    table = piece.table
                    group = file[f"colonies/{piece.colony}"].require_group(table.name)
                    for name, rows in zip(DATASETS[table.name], piece.arrays, strict=True):
                        _write_rows(group, name, rows, piece.first, table.rows)
        finally:
            if file_object.failure:
                raise file_object.failure


class _DeferredErrorFile(io.FileIO):
    """Hides a failed write from HDF5, which cannot close a file safely after one."""

    failure: OSError | None = None
    _in_cache = 0  # bytes

    def readinto(self, buffer: Any) -> int:
        space = memoryview(buffer).cast("B")
        space[:] = os.pread(self.fileno(), len(space), self.tell()).ljust(len(space), b"\0")
        self.seek(len(space), os.SEEK_CUR)
        return len(space)

    def write(self, data: Any) -> int:
        left = memoryview(data).cast("B")
        size, end = len(left), self.seek(len(left), os.SEEK_CUR)
        try:
            while len(left) and not self.failure:
                left = left[os.pwrite(self.fileno(), left, end - len(left)) :]
        except OSError as error:
            self.failure = error
        self._in_cache += size
        if self._in_cache > _BYTES_IN_CACHE:
            self._in_cache = 0
            start_writeback(self.fileno())
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0


def _write_run(file: h5py.File, snapshot: Snapshot) -> None:
    kind, problem, numbering = snapshot.kind, snapshot.problem, snapshot.numbering
    _set_attributes(
        file,
        format=FORMAT,
        format_version=snapshot.format_version,
        written_by=VERSION,
        saved_at=datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        options=json.dumps(snapshot.options),
        seconds=snapshot.seconds,
        ranks=snapshot.ranks,
        stopped_by=snapshot.stopped_by or "running",
    )
    instance = file.create_group("instance")
    attributes, arrays = kind.store_instance(problem, numbering)
    _set_attributes(instance, problem=problem.kind, name=problem.name, **attributes)
    for name, array in arrays.items():
        _write_rows(instance, name, array, 0, len(array))
    for index, state in enumerate(snapshot.colonies):
        best = kind.store_vector(problem, numbering, state.solution)
        _write_colony(file.create_group(f"colonies/{index}"), state, best)


def _write_colony(group: h5py.Group, state: ColonyState, best: np.ndarray) -> None:
    counters = {
        stored: getattr(state, name) for name, stored in (COUNTERS | ROUND_COUNTERS).items()
    }
    parameters = dataclasses.asdict(state.parameters)
    if not state.parameters.recombine:
        del parameters["recombine"]
    _set_attributes(group, cost=state.cost, parameters=json.dumps(parameters), **counters)
    for name, array in {"best_tour": best, **state.arrays}.items():
        _write_rows(group, name, array, 0, len(array))
    history = group.create_group("history")
    for name, kind in zip(Improvement._fields, (int, int, float, None), strict=True):
        column = np.array([getattr(entry, name) for entry in state.history], dtype=kind)
        _write_rows(history, name, column, 0, len(column))


def _set_attributes(node: h5py.Group, **values: str | float) -> None:
    for name, value in values.items():
        if isinstance(value, str):  # A string of fixed length is covered by the checksums.
            text = value.encode("utf-8", "replace")
            node.attrs.create(name, text, dtype=h5py.string_dtype(length=max(1, len(text))))
        else:
            node.attrs[name] = value


def _write_rows(group: h5py.Group, name: str, rows: np.ndarray, first: int, total: int) -> None:
    if first == 0:
        across = rows.shape[1:]
        chunk = (min(total, max(1, _CHUNK_ENTRIES // math.prod(across))), *across)
        storage = {"chunks": chunk, "fletcher32": True} if total else {}
        group.create_dataset(name, (total, *across), rows.dtype, **storage).attrs["crc32"] = 0
    dataset = group[name]
    dataset[first : first + len(rows)] = rows
    crc = zlib.crc32(np.ascontiguousarray(rows).data, dataset.attrs["crc32"])
    dataset.attrs.modify("crc32", crc)
