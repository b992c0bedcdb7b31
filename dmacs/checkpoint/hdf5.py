"""Taking values out of an HDF5 file that is not trusted. Any fault is a ValueError."""

import math
import zlib
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

from dmacs.parallel.blocks import pieces


def require(condition: Any, fault: str) -> None:
    """Raise `fault` unless the condition holds."""
    if not condition:
        raise ValueError(fault)


def member(group: h5py.Group, name: str, kind: type = h5py.Group) -> Any:
    """Return a group or dataset that is stored in this very file."""
    path = f"{group.name.rstrip('/')}/{name}"
    require(isinstance(group.get(name, getlink=True), h5py.HardLink), f"{path} is missing")
    require(isinstance(node := group[name], kind), f"{path} is not a {kind.__name__.lower()}")
    return node


def _attribute(node: h5py.HLObject, name: str, kinds: str) -> Any:
    require(name in node.attrs, f"{node.name} has no {name}")
    stored = node.attrs.get_id(name)
    require(stored.shape == () and stored.dtype.kind in kinds, f"{name} has the wrong type")
    return node.attrs[name]


def text(node: h5py.HLObject, name: str) -> str:
    """Return a string attribute."""
    value = _attribute(node, name, "SO")
    return value if isinstance(value, str) else bytes(value).decode()


def number(node: h5py.HLObject, name: str, or_infinite: bool = False) -> int | float:
    """Return a finite numeric attribute."""
    value = _attribute(node, name, "iuf").item()
    require(math.isfinite(value) or (or_infinite and value > 0), f"{name} is {value}")
    return value


def count(node: h5py.HLObject, name: str, most: int = 2**62) -> int:
    """Return an attribute that counts something."""
    value = _attribute(node, name, "iu").item()
    require(0 <= value < most, f"{name} is {value}")
    return value


def dataset(group: h5py.Group, name: str, kinds: str, dimensions: int) -> h5py.Dataset:
    """Return a numeric dataset, after checking that the file is large enough to hold it."""
    data = member(group, name, h5py.Dataset)
    require(not data.external and not data.is_virtual, f"{data.name} points to another file")
    good = data.dtype.kind in kinds and data.ndim == dimensions and all(data.shape[1:])
    require(good, f"{data.name} has the wrong type or shape")
    # The factor leaves room for a file that its owner has compressed with h5repack.
    require(data.nbytes <= 64 * group.file.id.get_filesize(), f"{data.name} outgrows the file")
    return data


def checked_rows(data: h5py.Dataset) -> Iterator[np.ndarray]:
    """Yield a dataset in bounded pieces, and raise at the end if its checksum is wrong."""
    crc = 0
    for rows in pieces(range(len(data)), math.prod(data.shape[1:])):
        crc = zlib.crc32(piece := data[rows], crc)
        yield piece
    require(crc == count(data, "crc32"), f"the checksum of {data.name} is wrong")


def array(group: h5py.Group, name: str, kinds: str, dimensions: int = 1) -> np.ndarray:
    """Return a whole dataset."""
    data = dataset(group, name, kinds, dimensions)
    return np.concatenate([np.empty((0, *data.shape[1:]), data.dtype), *checked_rows(data)])
