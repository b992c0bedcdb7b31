"""An HDF5 file while it is written. HDF5 only sets room aside for the data."""

import contextlib
import datetime
import io
import json
import mmap
import os
import secrets
from collections.abc import Callable, Collection, Iterator
from typing import IO, Any

import h5py
import numpy as np

from dmacs.checkpoint.hdf5 import Node
from dmacs.checkpoint.records import (
    Checksums,
    Offsets,
    Outline,
    Record,
    instance_record,
    write_at,
    write_blocks,
)
from dmacs.checkpoint.snapshot import FORMAT, ROUND_COUNTERS, Snapshot
from dmacs.version import VERSION

_MARK = "mark"


class Draft:
    """Colonies go by their numbers until `finish` puts them in order."""

    def __init__(self, file: h5py.File, descriptor: int) -> None:
        self._file, self.descriptor = file, descriptor
        self._colonies, self.format_version = file.create_group("colonies"), 1
        self.numbers: set[int] = set()
        self._storage = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        self._storage.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        self._storage.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
        self._storage.set_obj_track_times(False)
        self._linking = h5py.h5p.create(h5py.h5p.LINK_CREATE)
        self._linking.set_create_intermediate_group(True)

    def mark(self) -> tuple[bytes, int]:
        """Write bytes by which another rank can tell that it has opened this very file."""
        content = secrets.token_bytes(16)
        offset = self._set_aside(self._file, _MARK, (len(content),), "u1").start
        write_at(self.descriptor, memoryview(content), offset)
        os.fsync(self.descriptor)
        return content, offset

    def add_colony(self, outline: Outline) -> Offsets:
        """Make room for a colony. `set_checksums` must follow once its data is written."""
        self.numbers.add(number := int(outline.attributes["number"]))
        return self._lay_out(self._colonies.create_group(f"n{number}"), outline)

    def set_checksums(self, outline: Outline, checksums: Checksums) -> None:
        _set_checksums(self._colonies[f"n{outline.attributes['number']}"], checksums)

    def write_colony(self, record: Record) -> None:
        offsets = self.add_colony(record.outline)
        self.set_checksums(record.outline, write_blocks(self.descriptor, offsets, record.blocks))

    def copy_colonies(
        self, source: h5py.File, wanted: Collection[int], between: Callable[[], object]
    ) -> None:
        """Take those of some colonies that another file has, as they are."""
        with _as_a_failed_copy():
            groups = {Node(group).count("number"): group for group in source["colonies"].values()}
            self.format_version = max(self.format_version, Node(source).count("format_version"))
        for number in sorted(groups.keys() & wanted):
            between()
            with _as_a_failed_copy():
                self._copy(groups[number], number)

    def _copy(self, group: h5py.Group, number: int) -> None:
        self._colonies.pop(name := f"n{number}", None)  # of a failed attempt
        self._colonies.copy(group, name)
        attributes = self._colonies[name].attrs
        attributes.update({each: 0 for each in ROUND_COUNTERS.values() if each not in attributes})
        self.numbers.add(number)

    def finish(self, snapshot: Snapshot, run: str, order: list[int]) -> None:
        """Make it a whole checkpoint, with its colonies in the order of some numbers."""
        record, instance = instance_record(snapshot), self._file.create_group("instance")
        offsets = self._lay_out(instance, record.outline)
        _set_checksums(instance, write_blocks(self.descriptor, offsets, record.blocks))
        for place, number in enumerate(each for each in order if each in self.numbers):
            self._colonies.move(f"n{number}", str(place))
        self._file.pop(_MARK, None)
        attributes: dict[str, str | float] = {
            "format": FORMAT,
            "written_by": VERSION,
            "saved_at": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
            "run": run,
            "options": json.dumps(snapshot.options),
            "seconds": snapshot.seconds,
            "ranks": snapshot.ranks,
            "stopped_by": snapshot.stopped_by or "running",
        }
        _set_attributes(self._file, attributes)

    def _lay_out(self, group: h5py.Group, outline: Outline) -> Offsets:
        self.format_version = max(self.format_version, outline.format_version)
        _set_attributes(group, outline.attributes)
        return {name: self._set_aside(group, name, *each) for name, each in outline.shapes.items()}

    def _set_aside(self, group: h5py.Group, name: str, shape: tuple[int, ...], kind: str) -> range:
        layout = h5py.h5t.py_create(np.dtype(kind)), h5py.h5s.create_simple(shape)
        dataset = h5py.h5d.create(group.id, name.encode(), *layout, self._storage, self._linking)
        start = dataset.get_offset() or 0
        return range(start, start + dataset.get_storage_size())


@contextlib.contextmanager
def _as_a_failed_copy() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # h5py turns damage into exceptions of many kinds.
        raise OSError(0, f"an earlier state of a colony cannot be copied ({error})") from None


@contextlib.contextmanager
def drafting(raw: IO[bytes], has_other_writers: bool = False) -> Iterator[Draft]:
    """Write to an empty file. Hosts cache whole pages, so no two writers may share one."""
    file_object = _DeferredErrorFile(raw.fileno(), "r+", closefd=False)
    # HDF5 would search all the gaps that alignment leaves, for each new object.
    apart = (
        {"alignment_interval": mmap.PAGESIZE, "fs_strategy": "none"} if has_other_writers else {}
    )
    try:
        # From format 1.10 on, HDF5 checksums all its own structures.
        with h5py.File(file_object, "w", libver=("v110", "v110"), **apart) as file:
            yield (draft := Draft(file, raw.fileno()))
            file.attrs["format_version"] = draft.format_version
    finally:
        if file_object.failure:
            raise file_object.failure


class _DeferredErrorFile(io.FileIO):
    """Hides a failed write from HDF5, which cannot close a file safely after one."""

    failure: OSError | None = None

    def readinto(self, buffer: Any) -> int:
        space = memoryview(buffer).cast("B")
        space[:] = os.pread(self.fileno(), len(space), self.tell()).ljust(len(space), b"\0")
        self.seek(len(space), os.SEEK_CUR)
        return len(space)

    def write(self, data: Any) -> int:
        content = memoryview(data).cast("B")
        end = self.seek(len(content), os.SEEK_CUR)
        try:
            if not self.failure:
                write_at(self.fileno(), content, end - len(content))
        except OSError as error:
            self.failure = error
        return len(content)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0


def _set_attributes(node: h5py.Group, values: dict[str, str | float]) -> None:
    for name, value in values.items():
        if isinstance(value, str):  # A string of fixed length is covered by the checksums.
            text = value.encode("utf-8", "replace")
            node.attrs.create(name, text, dtype=h5py.string_dtype(length=max(1, len(text))))
        else:
            _set_number(node, name, value)


def _set_checksums(group: h5py.Group, checksums: Checksums) -> None:
    for name, checksum in checksums.items():
        _set_number(group, "crc32", checksum, name)


def _set_number(node: h5py.Group, name: str, value: float, member: str = ".") -> None:
    """h5py's `attrs` takes several times as long, and rank 0 does this for all colonies."""
    number, scalar = np.array(value), h5py.h5s.create(h5py.h5s.SCALAR)
    kind = h5py.h5t.py_create(number.dtype)
    h5py.h5a.create(node.id, name.encode(), kind, scalar, obj_name=member.encode()).write(number)
