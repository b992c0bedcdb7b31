"""Reading a checkpoint. Every value is checked before compiled code can see it."""

import contextlib
import dataclasses
import functools
import json
import math
from array import array
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from dmacs.checkpoint.hdf5 import Node
from dmacs.checkpoint.pieces import DATASETS, TRAILS, Piece, Table
from dmacs.checkpoint.snapshot import (
    COUNTERS,
    FORMAT,
    FORMAT_VERSION,
    ROUND_COUNTERS,
    SavedRun,
    Snapshot,
)
from dmacs.colony.parameters import Parameters
from dmacs.colony.rule_state import decode
from dmacs.colony.state import TRACE_COLUMNS, ColonyState, Improvement
from dmacs.errors import InputError, require
from dmacs.parallel.reporting import HaltedError
from dmacs.problem.kind import ProblemKind
from dmacs.problem.reading import Reading

_SIGNATURE = b"\x89HDF\r\n\x1a\n"


class Known(NamedTuple):
    """What this release knows of runs. The last two raise on values that it does not."""

    kind: Callable[[str], ProblemKind | None]
    stop_reasons: Collection[str]
    options: Callable[[Any], dict[str, Any]]
    parameters: Callable[[ProblemKind, Any], Parameters]


class Reader:
    """An open checkpoint. A save that replaces the file meanwhile does not disturb it.

    What is wrong with a colony shows when that is read, as an InputError.
    """

    def __init__(self, file: h5py.File, saved: SavedRun) -> None:
        self.file, self.saved = file, saved

    def state(self, place: int) -> ColonyState:
        """Return the whole state of a colony."""
        if len((known := self.saved.colonies[place]).solution):
            return known
        with _naming_the_file(self.saved.path):
            return _read_state(self._colony(place), known, self.saved.snapshot)

    def pieces(self, place: int) -> Iterator[Piece]:
        """Yield a colony's tables. A wrong checksum shows only at the end of one."""
        snapshot, colonies = self.saved.snapshot, self.saved.colonies
        solution = max((each.solution for each in colonies), key=len)  # All are equally long.
        state = dataclasses.replace(colonies[place], solution=solution)
        with _naming_the_file(self.saved.path):
            for table in snapshot.tables(state):
                yield from _read_table(
                    self._colony(place).member(table.name), snapshot, state, table
                )

    def verified(self, place: int) -> ColonyState:
        """Check all of a colony, and return its state."""
        state = self.state(place)
        for _ in self.pieces(place):
            pass
        return state

    def _colony(self, place: int) -> Node:
        return Node(self.file).member("colonies").member(str(place))


@contextlib.contextmanager
def open_checkpoint(path: Path, known: Known) -> Iterator[Reader]:
    """Read a checkpoint's `SavedRun`, or raise an InputError that says what is wrong."""
    with _opened(path) as file:
        with _naming_the_file(path):
            reader = Reader(file, _read_run(path, Node(file), known))
        best = reader.saved.ranking[0]
        reader.saved.colonies[best] = reader.state(best)
        yield reader


@contextlib.contextmanager
def open_again(saved: SavedRun, reader: Reader | None) -> Iterator[Reader | None]:
    """Give the reader, or else another if this host has the very same save."""
    if reader:
        yield reader
        return
    with open_matching(saved.path, saved_at=saved.saved_at, seconds=saved.snapshot.seconds) as file:
        yield Reader(file, saved) if file else None


@contextlib.contextmanager
def open_matching(path: Path, **attributes: str | float) -> Iterator[h5py.File | None]:
    """Give a checkpoint if there is one with these attributes."""
    with contextlib.ExitStack() as held:
        found = None
        with contextlib.suppress(InputError), _naming_the_file(path):
            root = Node(held.enter_context(_opened(path)))
            if all(
                (root.text if isinstance(value, str) else root.number)(name) == value
                for name, value in attributes.items()
            ):
                found = root.raw
        yield found


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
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
        yield file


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


def _read_run(path: Path, root: Node, known: Known) -> SavedRun:
    if "format" not in root.raw.attrs or root.text("format") != FORMAT:
        raise _Refusal("an HDF5 file, but not a dmacs checkpoint")
    if (version := root.count("format_version")) > FORMAT_VERSION:
        raise _Refusal(
            f"checkpoint format version {version} is newer than this release "
            f"reads ({FORMAT_VERSION}): upgrade dmacs"
        )
    require(version > 0, "format_version is 0")
    instance, colonies = root.member("instance"), root.member("colonies")
    if not (kind := known.kind(name := instance.text("problem"))):
        raise _Refusal(f"this release cannot resume a problem of kind {name!r}")
    problem, numbering = kind.restore_instance(instance)
    if "reading" in instance.raw.attrs:
        problem.read_as(Reading.from_json(instance.text("reading")))
    options = known.options(json.loads(root.text("options")))
    ending, seconds = root.text("stopped_by"), float(root.number("seconds"))
    require(ending == "running" or ending in known.stop_reasons, "stopped_by is unknown")
    ranks, stopped_by = root.count("ranks"), None if ending == "running" else ending
    snapshot = Snapshot(kind, problem, numbering, options, seconds, ranks, stopped_by)
    groups = (colonies.member(str(place)) for place in range(len(colonies.raw)))
    states = [_read_summary(group, snapshot, known, version) for group in groups]
    require(states, "it holds no colony")
    require(len({state.number for state in states}) == len(states), "colonies share a number")
    return SavedRun(path, snapshot, version, root.text("saved_at"), root.text("written_by"), states)


def _read_summary(colony: Node, snapshot: Snapshot, known: Known, version: int) -> ColonyState:
    parameters = known.parameters(snapshot.kind, json.loads(colony.text("parameters")))
    cost, sense = colony.number("cost", or_infinite=True), snapshot.problem.sense
    state = ColonyState(parameters, np.empty(0, np.uint32), cost, sense=sense)
    for name, stored in (COUNTERS | ROUND_COUNTERS if version >= 3 else COUNTERS).items():
        setattr(state, name, colony.count(stored, 2**63 if name == "mean_objective" else 2**62))
    return state


def _read_state(colony: Node, summary: ColonyState, snapshot: Snapshot) -> ColonyState:
    kind, problem, stored = snapshot.kind, snapshot.problem, colony.array("best_tour", "iu")
    vector, cost = kind.restore_vector(problem, snapshot.numbering, stored)
    is_right = cost is None or math.isclose(cost, summary.cost, rel_tol=1e-7)
    require(is_right, f"the best {kind.solution_noun} costs {cost}, not {summary.cost}")
    types = zip(Improvement._fields, ("iu", "iu", "f", "iuf"), strict=True)
    columns = [colony.member("history").array(name, kinds) for name, kinds in types]
    require(all(np.isfinite(column).all() for column in columns), "the history is not finite")
    entries = [Improvement(*entry) for entry in zip(*(c.tolist() for c in columns), strict=True)]
    arrays = kind.restore_arrays(problem, colony)
    state = dataclasses.replace(summary, solution=vector, history=entries, arrays=arrays)
    if "trace" in colony:
        rows = colony.array("trace", "f", 2).astype(float)
        fits = rows.shape[1] == len(TRACE_COLUMNS) and (abs(rows[:, :2]) < 2**63).all()
        require(fits, "the trace has the wrong columns")
        state.trace = array("d", rows.tobytes())
    if "rule" in colony:
        outline, data = (colony.member("rule").array(name, "u") for name in ("outline", "data"))
        checked = functools.partial(kind.checked_vector, problem, snapshot.numbering)
        state.rule_state = decode(outline, data, checked)
    return state


def _read_table(
    group: Node, snapshot: Snapshot, state: ColonyState, table: Table
) -> Iterator[Piece]:
    names, first = DATASETS[table.name], 0
    datasets = [group.dataset(name, "f" if name == "tau" else "iu", 2) for name in names]
    is_right = all(each.raw.shape == (table.rows, table.width) for each in datasets)
    require(is_right, f"{group.raw.name} has the wrong shape")
    for arrays in zip(*(each.checked_rows() for each in datasets), strict=True):
        if table.name == TRAILS:
            (targets, tau), most = arrays, snapshot.trail_shape(state).targets
            require(targets.min() >= 0 and targets.max() < most, "a trail leads nowhere")
            require(tau.min() >= 0 and tau.max() <= 1e38, "a trail is negative or not finite")
        else:
            snapshot.kind.check_population(snapshot.problem, snapshot.numbering, *arrays)
        yield Piece(table, first, arrays)
        first += len(arrays[0])
