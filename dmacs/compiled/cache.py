"""Where compiled kernels are kept.

numba's own cache misses edits to a callee in another file, so the directory is named after a hash
of the packages that hold compiled code, and of everything else that shapes the machine code.
"""

import contextlib
import functools
import hashlib
import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import llvmlite.binding as llvm
import numba

from dmacs.errors import DmacsError

_WITHOUT_KERNELS = ("cli", "study", "run", "checkpoint", "cooperation", "opencl", "files")


@functools.cache
def cache_directory() -> Path:
    """Return this build's directory under the first root that is usable."""
    key = _build_key()
    for root in _roots():
        directory = root / key
        with contextlib.suppress(OSError):
            if any(directory.glob("ready.*")):
                return directory
            directory.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=directory):
                return directory
    raise DmacsError("no writable directory for compiled kernels: set DMACS_CACHE_DIR to one")


def _roots() -> Iterator[Path]:
    if chosen := os.environ.get("DMACS_CACHE_DIR"):
        yield Path(chosen)
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if home.is_absolute():
        yield home / "dmacs"
    # Cached kernels are code, so a directory that someone else could write to is never used.
    with contextlib.suppress(OSError):
        private = Path(tempfile.gettempdir()) / f"dmacs-{os.getuid()}"
        private.mkdir(mode=0o700, exist_ok=True)
        info = private.lstat()
        if stat.S_ISDIR(info.st_mode) and info.st_uid == os.getuid() and not info.st_mode & 0o022:
            yield private


def _build_key() -> str:
    digest = hashlib.sha256()
    for package in sorted(Path(__file__).parents[1].iterdir()):
        for source in () if package.name in _WITHOUT_KERNELS else sorted(package.rglob("*.py")):
            digest.update(source.read_bytes())
    config = numba.config
    target = (config.CPU_NAME, config.CPU_FEATURES, config.BOUNDSCHECK, config.DISABLE_JIT)
    host = (llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten())
    digest.update(repr((sys.version, numba.__version__, target, host)).encode())
    return digest.hexdigest()[:16]
