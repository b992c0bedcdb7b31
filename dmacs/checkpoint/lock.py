"""One live run for each checkpoint. The lock dies with its holder, so none is ever stale."""

import contextlib
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from dmacs.errors import InputError
from dmacs.files.writing import try_lock

# The ranks of a job that was just killed can outlive their launcher by a moment.
_PATIENCE_SECONDS = 3.0


@contextlib.contextmanager
def write_lock(path: Path, may_exist: bool) -> Iterator[None]:
    """Hold the right to write the checkpoint at `path`."""
    target = path.resolve()
    lock_path = target.with_name(target.name + ".lock")
    with _locked(path, lock_path):
        try:
            if target.exists() and not target.is_file():
                raise InputError(f"cannot keep a checkpoint in {path}: it is not a regular file")
            if target.exists() and not may_exist:
                resume = f"continue its run with --resume or `dmacs resume {path}`"
                raise InputError(f"{path} exists: {resume}, or replace it with --overwrite")
            yield
        finally:
            with contextlib.suppress(OSError):
                lock_path.unlink()


def _locked(path: Path, lock_path: Path) -> IO[str]:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            lock = open(os.open(lock_path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666), "r+")  # noqa: SIM115
        except OSError as error:
            raise InputError(f"cannot write {lock_path}: {error.strerror}") from None
        # The last holder may have removed the file between our opening and our locking it.
        with contextlib.suppress(FileNotFoundError):
            if try_lock(lock) and os.path.samestat(os.fstat(lock.fileno()), lock_path.stat()):
                return lock
        lock.close()
        if time.monotonic() > deadline:
            raise InputError(f"{path} is in use by another run")
        time.sleep(0.05)
