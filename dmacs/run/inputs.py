"""Getting the problem that the options describe."""

from pathlib import Path
from typing import Any

from dmacs.errors import InputError
from dmacs.problem.instance import Instance
from dmacs.problem.options import ReadOptions
from dmacs.run.options.combinations import check_input
from dmacs.run.options.settings import INPUT_OPTIONS, Settings
from dmacs.run.options.values import as_path
from dmacs.run.registry import kind_named, kind_of_option


def path_of(name: Any, wanted: str = "a file name") -> Path:
    """Return a path, or say what was expected in its place."""
    if (path := as_path(name)) is None:
        raise InputError(f"expected {wanted}, not {name!r:.60}")
    return path


def kind_of_source(source: Any, settings: Settings) -> str:
    """Return the kind of a problem, or of the one that a file will be read as."""
    if isinstance(source, Instance):
        return source.kind
    return str(kind_of_option(settings.problem, settings.capacity))


def load_problem(source: Any, settings: Settings) -> Instance:
    """Return the problem in a file, or the one given, with the options' constraints."""
    name, options = kind_of_source(source, settings), ReadOptions(**settings.given(INPUT_OPTIONS))
    check_input(settings, name, from_file=not isinstance(source, Instance))
    kind = kind_named(name)
    if not isinstance(source, Instance):
        has_file = kind.needs_file or source is not None
        path = path_of(source, "a problem or a file name") if has_file else None
        source = kind.read(path, options)
    return kind.constrain(source, options)
