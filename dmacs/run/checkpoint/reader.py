"""Reading a checkpoint. Every value is checked before compiled code can see it."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

from dmacs.colony.parameters import Parameters, row_shape
from dmacs.colony.state import ColonyState, Improvement
from dmacs.errors import InputError
from dmacs.problems.tsp.instance import Tsp
from dmacs.run.checkpoint import hdf5
from dmacs.run.checkpoint.hdf5 import require
from dmacs.run.checkpoint.snapshot import FORMAT, FORMAT_VERSION, Piece, Snapshot
from dmacs.run.combinations import check_parameters
from dmacs.run.settings import SAVED_OPTIONS, checked
from dmacs.run.stop import Reason

_SIGNATURE = b"\x89HDF\r\n\x1a\n"


class Reader:
    """An open checkpoint. A save that replaces the file meanwhile does not disturb it."""

    def __init__(self, path: Path, file: h5py.File) -> None:
        self._path, self._file = path, file
        with _blaming(path):
            if "format" not in file.attrs or hdf5.text(file, "format") != FORMAT:
                raise _Refusal("an HDF5 file, but not a dmacs checkpoint")
            self.format_version = hdf5.count(file, "format_version")
            if self.format_version > FORMAT_VERSION:
                raise _Refusal(
                    f"checkpoint format version {self.format_version} is newer than this release "
                    f"reads ({FORMAT_VERSION}): upgrade dmacs"
                )
            require(self.format_version > 0, "format_version is 0")
            self.written_by = hdf5.text(file, "written_by")
            self.saved_at = hdf5.text(file, "saved_at")
            self.snapshot = _read_run(file)

    def piece(self, colony: int, rows: slice) -> Piece:
        """Return some rows of a colony's trails."""
        with _blaming(self._path):
            trails = self._file[f"colonies/{colony}/trails"]
            piece = Piece(colony, rows.start, trails["city"][rows], trails["tau"][rows])
            _check_piece(piece.city, piece.tau, self.snapshot.problem.size)
        return piece


@contextlib.contextmanager
def open_checkpoint(path: Path) -> Iterator[Reader]:
    """Open and verify a whole checkpoint, or raise an InputError that says what is wrong."""
    with contextlib.ExitStack() as stack:
        try:
            # Through a Python file, HDF5 takes no lock, which some cluster file systems lack.
            raw = stack.enter_context(path.open("rb"))
            signature = raw.read(len(_SIGNATURE))
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        with _blaming(path):
            if signature != _SIGNATURE:
                raise _Refusal("not a dmacs checkpoint: " + ("not HDF5" if signature else "empty"))
            file = stack.enter_context(h5py.File(raw, "r"))
        yield Reader(path, file)


class _Refusal(Exception):
    """The file may be whole, but it is not for this release to read."""


@contextlib.contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except _Refusal as refusal:
        raise InputError(f"{path}: {refusal}") from None
    except Exception as error:  # h5py turns damage into exceptions of many kinds.
        raise InputError(f"{path}: the checkpoint is damaged: {error}") from None


def _read_run(file: h5py.File) -> Snapshot:
    instance, colonies = hdf5.member(file, "instance"), hdf5.member(file, "colonies")
    problem = _read_problem(instance)
    rows = hdf5.array(instance, "numbering", "iu").astype(np.int64)
    require(np.array_equal(np.sort(rows), np.arange(problem.size)), "numbering is no permutation")
    options = checked(json.loads(hdf5.text(file, "options")))
    require(set(options) <= set(SAVED_OPTIONS), "it holds an option that is never saved")
    require({"seed", "exchange"} <= set(options), "an option is missing")
    require(len(colonies), "it holds no colony")
    states = [
        _read_colony(hdf5.member(colonies, str(c)), problem, rows) for c in range(len(colonies))
    ]
    ending = hdf5.text(file, "stopped_by")
    require(ending == "running" or ending.upper() in Reason.__members__, "stopped_by is unknown")
    seconds, ranks = hdf5.number(file, "seconds"), hdf5.count(file, "ranks")
    stopped_by = None if ending == "running" else ending
    return Snapshot(problem, rows, options, states, float(seconds), ranks, stopped_by)


def _read_problem(instance: h5py.Group) -> Tsp:
    if (kind := hdf5.text(instance, "problem")) != "tsp":
        raise _Refusal(f"this release cannot resume a problem of kind {kind!r}")
    name, metric = hdf5.text(instance, "name"), hdf5.text(instance, "metric")
    ids = hdf5.array(instance, "ids", "iu")
    if metric == "EXPLICIT":
        return Tsp.from_matrix(hdf5.array(instance, "matrix", "iuf", 2), name=name, ids=ids)
    points = hdf5.array(instance, "coordinates", "f", 2)
    return Tsp.from_coordinates(points, metric=metric, name=name, ids=ids)


def _read_colony(group: h5py.Group, problem: Tsp, rows: np.ndarray) -> ColonyState:
    parameters = Parameters(**checked(json.loads(hdf5.text(group, "parameters"))))
    check_parameters(parameters)
    visits = problem.positions(hdf5.array(group, "best_tour", "iu").tolist())
    cost = problem.length(visits)
    stated = hdf5.number(group, "cost")
    require(abs(cost - stated) <= 1e-9 * abs(cost), f"the best tour costs {cost}, not {stated}")
    history = hdf5.member(group, "history")
    kinds = zip(Improvement._fields, ("iu", "iu", "f", "iuf"), strict=True)
    columns = [hdf5.array(history, name, kind) for name, kind in kinds]
    require(all(np.isfinite(column).all() for column in columns), "the history is not finite")
    entries = [Improvement(*entry) for entry in zip(*(c.tolist() for c in columns), strict=True)]
    _check_trails(hdf5.member(group, "trails"), problem.size, parameters)
    state = ColonyState(
        parameters, np.argsort(rows)[visits].astype(np.uint32), cost, history=entries
    )
    for name in ColonyState.COUNTERS:
        setattr(state, name, hdf5.count(group, name))
    return state


def _check_trails(trails: h5py.Group, size: int, parameters: Parameters) -> None:
    city, tau = hdf5.dataset(trails, "city", "iu", 2), hdf5.dataset(trails, "tau", "f", 2)
    shape = (size, row_shape(parameters, size).width)
    require(city.shape == tau.shape == shape, "the trails have the wrong shape")
    for piece in zip(hdf5.checked_rows(city), hdf5.checked_rows(tau), strict=True):
        _check_piece(*piece, size)


def _check_piece(city: np.ndarray, tau: np.ndarray, size: int) -> None:
    require(city.min() >= 0 and city.max() < size, "a trail leads to no city")
    require(tau.min() >= 0 and tau.max() <= 1e38, "a trail is negative or not finite")
