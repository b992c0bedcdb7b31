"""Getting the problem that the options describe."""

import contextlib
import dataclasses
import importlib
import importlib.util
import inspect
import os
import sys
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dmacs.binpacking.files import read_packing
from dmacs.errors import DmacsError, InputError
from dmacs.files.options import ReadOptions
from dmacs.knapsack.files import read_knapsack
from dmacs.problem.instance import Solvable
from dmacs.run.options.combinations import check_input
from dmacs.run.options.settings import Settings
from dmacs.run.options.values import File
from dmacs.skeleton.protocol import Problem
from dmacs.tsp.files.instances import read_instance
from dmacs.tsp.files.solutions import read_solution
from dmacs.tsp.instance import Tsp

_READERS: dict[str, Callable[[Path, ReadOptions], Solvable]] = {
    "tsp": read_instance,
    "binpacking": read_packing,
    "knapsack": read_knapsack,
}


def path_of(name: Any, wanted: str = "a file name") -> Path:
    """Return a path, or say what was expected in its place."""
    if (path := File().accept(name)) is None:
        raise InputError(f"expected {wanted}, not {name!r:.60}")
    return path


def load_problem(source: Any, settings: Settings) -> Solvable:
    """Return the problem in a file, or the one given, with the ends that the options ask for."""
    problem: Solvable
    kind = settings.problem or ("tsp" if settings.capacity is None else "binpacking")
    if isinstance(source, Solvable):
        check_input(settings, source.kind, from_file=False)
        problem = source
    elif kind in _READERS:
        check_input(settings, kind, from_file=True)
        hints = ReadOptions(
            **{each.name: getattr(settings, each.name) for each in dataclasses.fields(ReadOptions)}
        )
        problem = _READERS[kind](path_of(source, "a problem or a file name"), hints)
    else:
        check_input(settings, Problem.kind, from_file=False)
        problem = import_problem(kind, None if source is None else str(path_of(source)))
    if isinstance(problem, Tsp) and (settings.open or {settings.start, settings.end} != {None}):
        problem = problem.with_ends(settings.open, settings.start, settings.end)
    return problem


def initial_visits(problem: Solvable, initial: Path | tuple[Any, ...] | None) -> np.ndarray | None:
    """Return the tour that a run starts from, given as a file or as ids."""
    if initial is None or not isinstance(problem, Tsp):
        return None
    cities = read_solution(initial, problem) if isinstance(initial, Path) else initial
    try:
        return problem.positions(cities)
    except InputError as error:
        raise InputError(f"--initial is not a tour of {problem.name}: {error}") from None


def import_problem(address: str | Problem, file: str | None) -> Problem:
    """Return the problem at `module:name`, or what the function there makes of a file."""
    if isinstance(address, Problem):
        return address
    home, _, name = address.rpartition(":")
    with _naming_the_source(f"--problem {address}"):
        found = getattr(_import(home), name)
        if callable(found):
            if file is None and any(
                p.default is p.empty for p in inspect.signature(found).parameters.values()
            ):
                raise InputError(f"--problem {address} needs the name of a file to read")
            found = found() if file is None else found(file)
        elif file is not None:
            raise InputError(f"--problem {address} is complete, and reads no file such as {file}")
    if not isinstance(found, Problem):
        raise InputError(f"--problem {address} gives a {type(found).__name__}, not a dmacs.Problem")
    return dataclasses.replace(found, file=os.path.abspath(file)) if file else found


def _import(home: str) -> Any:
    directory, module = os.path.split(home.removesuffix(".py"))
    sys.path.insert(0, os.path.abspath(directory))
    try:
        return importlib.import_module(module)
    finally:
        sys.path.pop(0)


@contextlib.contextmanager
def _naming_the_source(what: str) -> Iterator[None]:
    try:
        yield
    except DmacsError:
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [
            f
            for f in frames[2:]
            if not any(part in f.filename for part in ("<", "lib/python", __file__))
        ]
        where = f"{own[-1].filename}, line {own[-1].lineno}: " if own else ""
        raise InputError(f"{what}: {where}{type(error).__name__}: {error}") from None
