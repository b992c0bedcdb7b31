"""The code that a run's result depends on: the user's, and that of dmacs."""

import ast
import contextlib
import functools
import hashlib
import importlib.util
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from pathlib import Path

from dmacs.files.user_code import file_of, module_at

_OWN = Path(__file__).resolve().parents[1]
_INSTALLED = {"site-packages", "dist-packages"}


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@functools.cache
def own_digest() -> str:
    """Tell apart two checkouts that have one version number."""
    digests = "".join(digest_of(path) for path in sorted(_OWN.rglob("*.py")))
    return hashlib.sha256(digests.encode()).hexdigest()[:8]


def users_files(addresses: Iterable[str]) -> list[Path]:
    """Return the files behind some `MODULE:NAME`, those that they import, and their packages'.

    Installed libraries do not count, unless an address names one.
    """
    modules = list(map(module_at, addresses))
    homes = {module.__name__.partition(".")[0] for module in modules}
    waiting, found = [(module.__name__, file_of(module)) for module in modules], set()
    while waiting:
        name, path = waiting.pop()
        if (
            not path
            or path in found
            or (name.partition(".")[0] not in homes and _is_of_a_library(path))
        ):
            continue
        found.add(path)
        package = name if path.stem == "__init__" else name.rpartition(".")[0]
        names = {name.rpartition(".")[0], *_imported_names(package, path)} - {""}
        waiting += ((each, _find(each, path)) for each in names)
    return sorted(found)


def _find(name: str, importer: Path) -> Path | None:
    """A file beside the importer comes first: this process may have another of that name."""
    if (beside := importer.with_name(f"{name}.py")).is_file() and not _is_of_a_library(importer):
        return beside
    return file_of(sys.modules[name]) if name in sys.modules else None


def _is_of_a_library(path: Path) -> bool:
    standard = Path(sysconfig.get_path("stdlib")).resolve()
    return bool(_INSTALLED & set(path.parts)) or any(map(path.is_relative_to, (standard, _OWN)))


def _imported_names(package: str, path: Path) -> Iterator[str]:
    with contextlib.suppress(SyntaxError, ValueError, ImportError):  # as for a compiled module
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (each.name for each in node.names)
            elif isinstance(node, ast.ImportFrom):
                relative = "." * node.level + (node.module or "")
                yield (base := importlib.util.resolve_name(relative, package))
                yield from (f"{base}.{each.name}" for each in node.names)
