"""A user's own code: importing it by `MODULE:NAME`, pointing at its faults, and sending it."""

import contextlib
import importlib
import importlib.util
import os
import pickle
import sys
import traceback
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from dmacs.errors import DmacsError, InputError

_OF_LIBRARIES = ("<", "lib/python", os.path.dirname(os.path.dirname(__file__)) + os.sep)


def is_address(text: str) -> bool:
    return all(text.rpartition(":"))


def import_address(address: str) -> Any:
    """Return what `MODULE:NAME` names. The module may be a path."""
    return getattr(module_at(address), address.rpartition(":")[2])


def module_at(address: str) -> ModuleType:
    """A file whose name another module has taken gets a name of its own."""
    directory, name = os.path.split(address.rpartition(":")[0].removesuffix(".py"))
    file, taken = Path(directory, f"{name}.py").resolve(), sys.modules.get(name)
    sys.path.insert(0, os.path.abspath(directory))
    # Python would take its bytecode for current after an edit within the same second.
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        if not (taken and file.is_file()) or file_of(taken) == file:
            return importlib.import_module(name)
        name += f"_{zlib.crc32(bytes(file)):x}"
        if name not in sys.modules:
            spec = importlib.util.spec_from_file_location(name, file)
            assert spec and spec.loader
            spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
            sys.modules[name] = module
        return sys.modules[name]
    finally:
        sys.path.pop(0)
        sys.dont_write_bytecode = before


def file_of(module: ModuleType) -> Path | None:
    name = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    return Path(name).resolve() if name and os.path.isfile(name) else None


def with_its_line(error: BaseException) -> str:
    """Describe an exception, with the last line of the user's code that it went through."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not any(part in frame.filename for part in _OF_LIBRARIES)]
    where = f"{own[-1].filename}, line {own[-1].lineno}: " if own else ""
    kind = "" if isinstance(error, DmacsError) else f"{type(error).__name__}: "
    return f"{where}{kind}{error}"


@contextlib.contextmanager
def pointing_at_the_line(what: str) -> Iterator[None]:
    """Turn what a user's code raises into an InputError."""
    try:
        yield
    except DmacsError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{what}: {with_its_line(error)}") from None


def pickled_with_code(value: Any, modules: Iterable[str], what: str) -> bytes:
    """Pickle a value with the code of its modules, which other ranks may be unable to import.

    Those in the same folders go too, if they can.
    """
    names = (name for name in set(modules) & sys.modules.keys() if not name.startswith("dmacs."))
    own = [sys.modules[name] for name in names]
    files = (file for file in map(file_of, own) if file and "lib/python" not in str(file))
    beside = {each.stem for file in files for each in file.parent.glob("*.py")} & sys.modules.keys()
    others = [sys.modules[name] for name in beside if _is_users(sys.modules[name])]
    with contextlib.suppress(pickle.PicklingError, TypeError):
        return _by_value(value, {*own, *others})
    try:
        return _by_value(value, set(own))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(f"{what} cannot be sent to other ranks: {error}") from None


def _is_users(module: ModuleType) -> bool:
    return bool(file := file_of(module)) and not any(part in str(file) for part in _OF_LIBRARIES)


def _by_value(value: Any, modules: set[ModuleType]) -> bytes:
    from numba.cloudpickle import cloudpickle

    # A rank would take a class that it has had before for this one, though it may have changed.
    cloudpickle._DYNAMIC_CLASS_TRACKER_BY_CLASS.clear()
    with contextlib.ExitStack() as held:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
            held.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(value)
