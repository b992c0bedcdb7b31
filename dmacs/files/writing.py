"""Safe writing: files whole or not at all, and locks that end with their holder."""

import contextlib
import fcntl
import gzip
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any, BinaryIO

from dmacs.errors import DmacsError, InputError

_COMPRESSION = 6  # gzip's own default. Python's is 9, the slowest.


def check_writable(path: Path) -> None:
    """Raise now if `replacing` would fail on this path."""
    try:
        target = path.resolve()
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a directory")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: Permission denied")
        if not _is_device(path):
            draft = _draft_of(target)
            draft.touch(exist_ok=False)
            draft.unlink()
    except (OSError, RuntimeError) as error:
        raise InputError(f"cannot write {path}: {getattr(error, 'strerror', error)}") from None


@contextlib.contextmanager
def replacing(path: Path, draft: Path | None = None) -> Iterator[BinaryIO]:
    """Give a file that, once written and on the disk, takes the place of `path` in one step."""
    target = path.resolve()
    draft = draft or _draft_of(target)
    try:
        draft.unlink(missing_ok=True)
        with draft.open("x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink(missing_ok=True)
    with contextlib.suppress(OSError):  # Not every file system can sync a directory.
        directory = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(directory)
        finally:
            os.close(directory)


def start_writeback(file: int) -> None:
    """Let the disk work while more is written, so that the sync at the end has little to do."""
    with contextlib.suppress(AttributeError, OSError):
        os.posix_fadvise(file, 0, 0, os.POSIX_FADV_DONTNEED)


def write_text(path: Path, text: Iterable[str]) -> None:
    """Write UTF-8 text, whole or in pieces, atomically, and gzipped if the name ends in .gz."""
    pieces = [text] if isinstance(text, str) else text
    _write(path, (piece.encode("utf-8", "replace") for piece in pieces))


def write_bytes(path: Path, data: bytes) -> None:
    """Write bytes in the same way."""
    _write(path, [data])


def _write(path: Path, pieces: Iterable[bytes]) -> None:
    try:
        with path.open("wb") if _is_device(path) else replacing(path) as file:
            if path.suffix.lower() == ".gz":
                with gzip.GzipFile("", "wb", _COMPRESSION, file, mtime=0) as packed:
                    packed.writelines(pieces)
            else:
                file.writelines(pieces)
    except OSError as error:
        raise DmacsError(f"cannot write {path}: {error.strerror}") from None


def suffix_of(path: Path) -> str:
    """Return the extension that says what a file holds: .tour for best.TOUR.gz."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _is_device(path: Path) -> bool:
    return path.exists() and not path.is_file()


def _draft_of(target: Path) -> Path:
    return target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.tmp")


def try_lock(file: IO[Any]) -> bool:
    """Take the lock unless another process has it. A file system without locks always grants it."""
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        pass
    return True
