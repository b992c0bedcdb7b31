"""Reading a checkpoint. Every value is checked before compiled code can see it."""

import contextlib
import json
import math
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

from dmacs.checkpoint import hdf5
from dmacs.checkpoint.hdf5 import require
from dmacs.checkpoint.instances import KINDS, read_instance, restored_tour
from dmacs.checkpoint.snapshot import COUNTERS, FORMAT, FORMAT_VERSION, Piece, Snapshot
from dmacs.colony.parameters import Parameters, trail_shape
from dmacs.colony.state import ColonyState, Improvement
from dmacs.errors import InputError
from dmacs.problem.instance import Instance
from dmacs.run.options.combinations import check_method, check_parameters
from dmacs.run.options.settings import SAVED_OPTIONS, checked
from dmacs.run.stop import Reason
from dmacs.tsp.instance import Tsp

_SIGNATURE = b"\x89HDF\r\n\x1a\n"


class Reader:
    """An open checkpoint. A save that replaces the file meanwhile does not disturb it."""

    def __init__(self, path: Path, file: h5py.File) -> None:
        self._path, self._file = path, file
        with _naming_the_source(path):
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
        with _naming_the_source(self._path):
            trails = self._file[f"colonies/{colony}/trails"]
            piece = Piece(colony, rows.start, trails["city"][rows], trails["tau"][rows])
            saved = self.snapshot
            shape = trail_shape(saved.problem, saved.colonies[colony].parameters)
            _check_piece(piece.city, piece.tau, _ends(saved.problem, shape))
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
        with _naming_the_source(path):
            if signature != _SIGNATURE:
                raise _Refusal("not a dmacs checkpoint: " + ("not HDF5" if signature else "empty"))
            file = stack.enter_context(h5py.File(raw, "r"))
        yield Reader(path, file)


class _Refusal(Exception):
    """The file may be whole, but it is not for this release to read."""


@contextlib.contextmanager
def _naming_the_source(path: Path) -> Iterator[None]:
    try:
        yield
    except _Refusal as refusal:
        raise InputError(f"{path}: {refusal}") from None
    except Exception as error:  # h5py turns damage into exceptions of many kinds.
        raise InputError(f"{path}: the checkpoint is damaged: {error}") from None


def _read_run(file: h5py.File) -> Snapshot:
    instance, colonies = hdf5.member(file, "instance"), hdf5.member(file, "colonies")
    if (kind := hdf5.text(instance, "problem")) not in KINDS:
        raise _Refusal(f"this release cannot resume a problem of kind {kind!r}")
    problem, rows = read_instance(instance)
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


def _read_colony(group: h5py.Group, problem: Instance, rows: np.ndarray) -> ColonyState:
    parameters = Parameters(**checked(json.loads(hdf5.text(group, "parameters"))))
    check_method(parameters, problem.kind)
    check_parameters(parameters)
    tour, cost = restored_tour(problem, rows, hdf5.array(group, "best_tour", "iu"))
    stated = hdf5.number(group, "cost", or_infinite=True)
    is_right = cost is None or math.isclose(cost, stated, rel_tol=1e-7)
    require(is_right, f"the best tour costs {cost}, not {stated}")
    history = hdf5.member(group, "history")
    kinds = zip(Improvement._fields, ("iu", "iu", "f", "iuf"), strict=True)
    columns = [hdf5.array(history, name, kind) for name, kind in kinds]
    require(all(np.isfinite(column).all() for column in columns), "the history is not finite")
    entries = [Improvement(*entry) for entry in zip(*(c.tolist() for c in columns), strict=True)]
    _check_trails(hdf5.member(group, "trails"), problem, parameters)
    state = ColonyState(parameters, tour, stated, sense=problem.sense, history=entries)
    for name, stored in COUNTERS.items():
        setattr(
            state, name, hdf5.count(group, stored, 2**63 if name == "mean_objective" else 2**62)
        )
    if isinstance(problem, Tsp) and "penalty" in group:
        state.arrays = _read_ascent(group, len(tour), problem.directed)
    return state


def _read_ascent(group: h5py.Group, size: int, directed: bool) -> dict[str, np.ndarray]:
    penalty, lists = hdf5.array(group, "penalty", "f"), hdf5.array(group, "alpha_nearest", "iu", 2)
    require(len(penalty) == len(lists) == size and lists.shape[1] <= 64, "the ascent is misshapen")
    require((np.abs(penalty) < 1e19).all(), "a penalty is not finite")
    require(lists.min() >= 0 and lists.max() < size, "a candidate is no city")
    apart = lists.astype(np.int64) - np.arange(size)[:, None]
    require(not directed or ((apart % 2 == 1) | (apart == 0)).all(), "a candidate is no edge")
    return {"penalty": penalty.astype(np.float64), "alpha_nearest": lists.astype(np.uint32)}


def _ends(problem: Instance, shape: tuple[int, int]) -> int:
    """Return the number of cities or elements that trails can lead to."""
    return shape[0] if isinstance(problem, Tsp) else shape[1]


def _check_trails(trails: h5py.Group, problem: Instance, parameters: Parameters) -> None:
    city, tau = hdf5.dataset(trails, "city", "iu", 2), hdf5.dataset(trails, "tau", "f", 2)
    shape = trail_shape(problem, parameters)
    require(city.shape == tau.shape == shape, "the trails have the wrong shape")
    for piece in zip(hdf5.checked_rows(city), hdf5.checked_rows(tau), strict=True):
        _check_piece(*piece, _ends(problem, shape))


def _check_piece(city: np.ndarray, tau: np.ndarray, size: int) -> None:
    require(city.min() >= 0 and city.max() < size, "a trail leads to no city")
    require(tau.min() >= 0 and tau.max() <= 1e38, "a trail is negative or not finite")
