"""Compiling a problem's functions, and naming the right one when something goes wrong."""

import inspect
import re
import weakref
from functools import cache, partial
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError

from dmacs.compiled.fingerprint import fingerprint, type_of
from dmacs.compiled.jit import inline, kernel, uncached
from dmacs.compiled.keyed import is_cached, keyed_kernel
from dmacs.errors import CodeError, InputError
from dmacs.skeleton.kernels import Kernels, assemble
from dmacs.skeleton.protocol import OPTIONAL, REQUIRED, Ant, Function, Skeleton, uncompiled

_ARGUMENTS = {
    "attraction": ("row", "element"),
    "take": ("row", "element"),
    "trails": ("out",),
    "trail": ("tau", "row", "element"),
}
_TYPES = {"row": numba.int64, "element": numba.int64}
_TYPES |= {"out": numba.int32[:, ::1], "tau": numba.float32[:, ::1]}
_WHOLE = (numba.types.Integer, "a whole number")
_NUMBER = (numba.types.Integer | numba.types.Float | numba.types.Boolean, "a number")
_RETURNS = {"start": _WHOLE, "take": _WHOLE, "trails": _WHOLE, "improve": (object, "")}

_compiled: weakref.WeakKeyDictionary[Skeleton, dict[bool, Kernels]] = weakref.WeakKeyDictionary()


@inline
def _plain_trail(data: Any, ant: Ant, tau: np.ndarray, row: int, element: int) -> float:
    return tau[np.uint64(row), np.uint64(element)]


@inline
def _always(data: Any, ant: Ant) -> bool:
    return True


@inline
def _reseed(seed: int) -> None:
    np.random.seed(seed & 0xFFFFFFFF)


@inline
def _no_reseed(seed: int) -> None:
    pass


_DEFAULTS = {"trail": _plain_trail, "improve": _always, "valid": _always}


def place_of(problem: Skeleton, name: str) -> str:
    """Return the words that point a user at one of the functions."""
    code = uncompiled(getattr(problem, name)).__code__
    return f"{name}() at {code.co_filename}, line {code.co_firstlineno}"


def kernels_of(problem: Skeleton, checked: bool) -> Kernels:
    """Return a problem's kernels. With `checked`, an index out of bounds raises InputError."""
    given = {name: f for name in (*REQUIRED, *OPTIONAL) if (f := getattr(problem, name))}
    if all(uncompiled(f).__module__.startswith("dmacs.") for f in given.values()) and not checked:
        return _built_in(tuple(given.items()))
    known = _compiled.setdefault(problem, {})
    if checked not in known:
        known[checked] = _of_a_user(problem, list(given), checked)
    return known[checked]


def _of_a_user(problem: Skeleton, names: list[str], checked: bool) -> Kernels:
    for name in ("data", "scratch"):
        _type_of(problem, name)
    places = [place_of(problem, name) for name in names] if checked else None
    types = type_of(problem.data), type_of(problem.scratch)
    key = fingerprint((uncompiled(getattr(problem, name)) for name in names), names, places, types)
    # A cached kernel shows that the functions compile. They are tried one by one only for that,
    # and to make a search fast, which a checked one need not be.
    is_known = key and (any if checked else all)(is_cached(key, name) for name in Kernels._fields)
    functions = {}
    for name in names:
        function = (_jitted if is_known else _compile)(problem, name, checked)
        functions[name] = _with_message(function, place_of(problem, name)) if checked else function
    entry = partial(keyed_kernel, key=key) if key else uncached
    return assemble(_DEFAULTS | functions, _reseed, "trail" not in names, entry)


@cache
def _built_in(functions: tuple[tuple[str, Function], ...]) -> Kernels:
    cached = partial(kernel, variant=uncompiled(functions[0][1]).__module__)
    return assemble(_DEFAULTS | dict(functions), _no_reseed, False, cached)


def _type_of(problem: Skeleton, name: str) -> Any:
    try:
        return numba.typeof(getattr(problem, name))
    except (ValueError, NumbaError) as error:
        cause = f"{name} must be made of NumPy arrays, numbers and tuples: {error}"
        raise CodeError(f"Problem: {cause}") from None


def _jitted(problem: Skeleton, name: str, checked: bool, runtime: bool = True) -> Any:
    options = {"boundscheck": checked or None, "error_model": "python" if checked else "numpy"}
    return numba.njit(_nrt=runtime, forceinline=True, **options)(uncompiled(getattr(problem, name)))


def _compile(problem: Skeleton, name: str, checked: bool) -> Function:
    function, extra = uncompiled(getattr(problem, name)), _ARGUMENTS.get(name, ())
    try:
        inspect.signature(function).bind(*range(2 + len(extra)))
    except TypeError:
        wanted = ", ".join(("data", "ant", *extra))
        raise CodeError(f"{place_of(problem, name)}: it must take ({wanted})") from None
    fields = (numba.int32[::1], _type_of(problem, "scratch"), numba.int64)
    ant = numba.types.NamedTuple(fields, Ant)
    signature = (_type_of(problem, "data"), ant, *(_TYPES[each] for each in extra))
    # Without numba's runtime nothing counts references; with it, a function may allocate.
    for runtime in (False, True) if extra else (True,):
        compiled = _jitted(problem, name, checked, runtime)
        try:
            compiled.compile(signature)
            break
        except Exception as error:
            if runtime:
                raise CodeError(f"{place_of(problem, name)}: {_first_cause(error)}") from None
    returned = compiled.nopython_signatures[0].return_type
    kind, wanted = _RETURNS.get(name, _NUMBER)
    if not isinstance(returned, kind):
        raise CodeError(f"{place_of(problem, name)}: it must return {wanted}, not {returned}")
    return compiled


def _with_message(function: Function, place: str) -> Function:
    message = f"{place}: it used an index out of bounds, divided by zero or raised an exception"

    def caught(*arguments: Any) -> Any:
        try:
            return function(*arguments)
        except Exception:
            pass  # numba cannot raise from here.
        raise InputError(message)

    return numba.njit(_nrt=True)(caught)


def _first_cause(error: Exception) -> str:
    """Return one line from numba's page of text."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip()] or [repr(error)]
    causes = [line for line in lines if not line.startswith(("Failed in", ">>>"))]
    call = next((" " + line[4:] for line in lines if line.startswith(">>> ")), "")
    where = re.search(r'File ".*", line (\d+)', text)
    part = f"line {where[1]}" if where else "it"
    return f"numba cannot compile {part}: {causes[0]:.200}{call:.200}"
