"""Reading a checkpoint. Every value is checked before compiled code can see it."""

import contextlib
import json
import math
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from dmacs.checkpoint.hdf5 import Node
from dmacs.checkpoint.pieces import DATASETS, TRAILS, Piece, Table
from dmacs.checkpoint.snapshot import COUNTERS, FORMAT, FORMAT_VERSION, ROUND_COUNTERS, Snapshot
from dmacs.colony.parameters import Parameters
from dmacs.colony.state import ColonyState, Improvement
from dmacs.errors import InputError, require
from dmacs.parallel.reporting import HaltedError
from dmacs.problem.kind import ProblemKind

_SIGNATURE = b"\x89HDF\r\n\x1a\n"


class Known(NamedTuple):
    """What this release knows of runs. The last two raise on values that it does not."""

    kind: Callable[[str], ProblemKind | None]
    stop_reasons: Collection[str]
    options: Callable[[Any], dict[str, Any]]
    parameters: Callable[[ProblemKind, Any], Parameters]


class Reader:
    """An open checkpoint. A save that replaces the file meanwhile does not disturb it."""

    def __init__(self, path: Path, file: h5py.File, known: Known) -> None:
        self._path, self._file, root = path, file, Node(file)
        with _naming_the_file(path):
            if "format" not in file.attrs or root.text("format") != FORMAT:
                raise _Refusal("an HDF5 file, but not a dmacs checkpoint")
            self.format_version = root.count("format_version")
            if self.format_version > FORMAT_VERSION:
                raise _Refusal(
                    f"checkpoint format version {self.format_version} is newer than this release "
                    f"reads ({FORMAT_VERSION}): upgrade dmacs"
                )
            require(self.format_version > 0, "format_version is 0")
            self.written_by, self.saved_at = root.text("written_by"), root.text("saved_at")
            self.snapshot = _read_run(root, known, self.format_version)

    def piece(self, colony: int, table: Table, rows: slice) -> Piece:
        """Return some rows of a colony's table."""
        with _naming_the_file(self._path):
            group = self._file[f"colonies/{colony}/{table.name}"]
            arrays = tuple(group[name][rows] for name in DATASETS[table.name])
            _check_rows(self.snapshot, colony, table, arrays)
        return Piece(colony, table, rows.start, arrays)


@contextlib.contextmanager
def open_checkpoint(path: Path, known: Known) -> Iterator[Reader]:
    """Open and verify a whole checkpoint, or raise an InputError that says what is wrong."""
    with contextlib.ExitStack() as stack:
        try:
            # Through a Python file, HDF5 takes no lock, which some cluster file systems lack.
            raw = stack.enter_context(path.open("rb"))
            signature = raw.read(len(_SIGNATURE))
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        with _naming_the_file(path):
            if signature != _SIGNATURE:
                raise _Refusal("not a dmacs checkpoint: " + ("not HDF5" if signature else "empty"))
            file = stack.enter_context(h5py.File(raw, "r"))
        yield Reader(path, file, known)


class _Refusal(Exception):
    """The file may be whole, but it is not for this release to read."""


@contextlib.contextmanager
def _naming_the_file(path: Path) -> Iterator[None]:
    try:
        yield
    except HaltedError:
        raise
    except _Refusal as refusal:
        raise InputError(f"{path}: {refusal}") from None
    except Exception as error:  # h5py turns damage into exceptions of many kinds.
        raise InputError(f"{path}: the checkpoint is damaged: {error}") from None


def _read_run(root: Node, known: Known, version: int) -> Snapshot:
    instance, colonies = root.member("instance"), root.member("colonies")
    if not (kind := known.kind(name := instance.text("problem"))):
        raise _Refusal(f"this release cannot resume a problem of kind {name!r}")
    problem, numbering = kind.restore_instance(instance)
    options = known.options(json.loads(root.text("options")))
    ending, seconds = root.text("stopped_by"), float(root.number("seconds"))
    require(ending == "running" or ending in known.stop_reasons, "stopped_by is unknown")
    ranks, stopped_by = root.count("ranks"), None if ending == "running" else ending
    saved = Snapshot(kind, problem, numbering, options, [], seconds, ranks, stopped_by)
    require(len(colonies.raw), "it holds no colony")
    for index in range(len(colonies.raw)):
        colony = colonies.member(str(index))
        saved.colonies.append(_read_colony(colony, saved, known, version))
        for table in saved.tables(index):
            _check_table(colony.member(table.name), saved, index, table)
    return saved


def _read_colony(colony: Node, saved: Snapshot, known: Known, version: int) -> ColonyState:
    kind, problem = saved.kind, saved.problem
    parameters = known.parameters(kind, json.loads(colony.text("parameters")))
    vector, cost = kind.restore_vector(problem, saved.numbering, colony.array("best_tour", "iu"))
    stated = colony.number("cost", or_infinite=True)
    is_right = cost is None or math.isclose(cost, stated, rel_tol=1e-7)
    require(is_right, f"the best {kind.solution_noun} costs {cost}, not {stated}")
    types = zip(Improvement._fields, ("iu", "iu", "f", "iuf"), strict=True)
    columns = [colony.member("history").array(name, kinds) for name, kinds in types]
    require(all(np.isfinite(column).all() for column in columns), "the history is not finite")
    entries = [Improvement(*entry) for entry in zip(*(c.tolist() for c in columns), strict=True)]
    state = ColonyState(parameters, vector, stated, sense=problem.sense, history=entries)
    for name, stored in (COUNTERS | ROUND_COUNTERS if version >= 3 else COUNTERS).items():
        setattr(state, name, colony.count(stored, 2**63 if name == "mean_objective" else 2**62))
    state.arrays = kind.restore_arrays(problem, colony)
    return state


def _check_table(group: Node, saved: Snapshot, colony: int, table: Table) -> None:
    names = DATASETS[table.name]
    datasets = [group.dataset(name, "f" if name == "tau" else "iu", 2) for name in names]
    is_right = all(each.raw.shape == (table.rows, table.width) for each in datasets)
    require(is_right, f"{group.raw.name} has the wrong shape")
    for arrays in zip(*(each.checked_rows() for each in datasets), strict=True):
        _check_rows(saved, colony, table, arrays)


def _check_rows(saved: Snapshot, colony: int, table: Table, arrays: tuple[np.ndarray, ...]) -> None:
    if table.name != TRAILS:
        return saved.kind.check_population(saved.problem, saved.numbering, *arrays)
    (targets, tau), shape = arrays, saved.trail_shape(colony)
    require(targets.min() >= 0 and targets.max() < shape.targets, "a trail leads nowhere")
    require(tau.min() >= 0 and tau.max() <= 1e38, "a trail is negative or not finite")
