"""Taking values out of an HDF5 file that is not trusted. Any fault is a ValueError."""

import math
import zlib
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

from dmacs.errors import require
from dmacs.parallel.reporting import READING, reported_pieces


class Node:
    """A group or a dataset. `kinds` are the letters of NumPy's `dtype.kind`."""

    def __init__(self, raw: h5py.HLObject) -> None:
        self.raw = raw

    def __contains__(self, name: str) -> bool:
        return name in self.raw

    def member(self, name: str, kind: type = h5py.Group) -> "Node":
        """Return a group or dataset that is stored in this very file."""
        path = f"{self.raw.name.rstrip('/')}/{name}"
        require(isinstance(self.raw.get(name, getlink=True), h5py.HardLink), f"{path} is missing")
        require(isinstance(self.raw[name], kind), f"{path} is not a {kind.__name__.lower()}")
        return Node(self.raw[name])

    def _attribute(self, name: str, kinds: str) -> Any:
        require(name in self.raw.attrs, f"{self.raw.name} has no {name}")
        stored = self.raw.attrs.get_id(name)
        require(stored.shape == () and stored.dtype.kind in kinds, f"{name} has the wrong type")
        return self.raw.attrs[name]

    def text(self, name: str) -> str:
        """Return a string attribute."""
        value = self._attribute(name, "SO")
        return value if isinstance(value, str) else bytes(value).decode()

    def number(self, name: str, or_infinite: bool = False) -> int | float:
        """Return a finite numeric attribute."""
        value = self._attribute(name, "iuf").item()
        require(math.isfinite(value) or (or_infinite and value > 0), f"{name} is {value}")
        return value

    def count(self, name: str, most: int = 2**62) -> int:
        """Return an attribute that counts something."""
        value = self._attribute(name, "iu").item()
        require(0 <= value < most, f"{name} is {value}")
        return value

    def dataset(self, name: str, kinds: str, dimensions: int) -> "Node":
        """Return a numeric dataset, after checking that the file is large enough to hold it."""
        data = self.member(name, h5py.Dataset).raw
        require(not data.external and not data.is_virtual, f"{data.name} points to another file")
        good = data.dtype.kind in kinds and data.ndim == dimensions and all(data.shape[1:])
        require(good, f"{data.name} has the wrong type or shape")
        # The factor leaves room for a file that its owner has compressed with h5repack.
        require(data.nbytes <= 64 * data.file.id.get_filesize(), f"{data.name} outgrows the file")
        return Node(data)

    def checked_rows(self) -> Iterator[np.ndarray]:
        """Yield this dataset in bounded pieces, and raise at the end if its checksum is wrong."""
        crc = 0
        for rows in reported_pieces(READING, len(self.raw), math.prod(self.raw.shape[1:])):
            crc = zlib.crc32(piece := self.raw[rows], crc)
            yield piece
        require(crc == self.count("crc32"), f"the checksum of {self.raw.name} is wrong")

    def array(self, name: str, kinds: str, dimensions: int = 1) -> np.ndarray:
        """Return a whole dataset."""
        data = self.dataset(name, kinds, dimensions)
        whole, done = np.empty(data.raw.shape, data.raw.dtype.newbyteorder("=")), 0
        for rows in data.checked_rows():
            whole[done : done + len(rows)] = rows
            done += len(rows)
        return whole
