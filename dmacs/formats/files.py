"""Reading text however it was saved, and writing files whole or not at all."""

import codecs
import contextlib
import gzip
import os
import secrets
import shutil
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from dmacs.errors import DmacsError, InputError

LARGEST_TEXT = 2**31

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """Return a file's text with plain newlines. It may be gzipped, or in a Windows encoding."""
    try:
        data = _read_bytes(path)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: the gzip data is damaged: {error}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    text = _decode(data)
    if "\0" in text:
        raise InputError(f"{path}: not a text file")
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    # Ctrl-Z marks the end of a file that has been through DOS.
    return text.rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: Path) -> bytearray:
    with path.open("rb") as raw:
        file = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
        data = bytearray()
        while piece := file.read(2**24):
            data += piece
            if len(data) > LARGEST_TEXT:
                raise InputError(f"{path}: more than {LARGEST_TEXT >> 30} GiB of text")
            if b"\0\0\0\0\0\0\0\0" in piece:
                raise InputError(f"{path}: not a text file")
        return data


def _decode(data: bytearray) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    for zeros, encoding in ((data[1:16:2], "utf-16-le"), (data[0:16:2], "utf-16-be")):
        if zeros and not any(zeros):
            return data.decode(encoding, "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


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


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically, gzipped if the name ends in .gz."""
    data = text.encode("utf-8", "replace")
    try:
        with path.open("wb") if _is_device(path) else replacing(path) as file:
            file.write(gzip.compress(data, mtime=0) if path.suffix.lower() == ".gz" else data)
    except OSError as error:
        raise DmacsError(f"cannot write {path}: {error.strerror}") from None


def kind_of(path: Path) -> str:
    """Return the extension that says what a file holds: .tour for best.TOUR.gz."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _is_device(path: Path) -> bool:
    return path.exists() and not path.is_file()


def _draft_of(target: Path) -> Path:
    return target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.tmp")
