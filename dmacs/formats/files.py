"""Reading text however it was saved, and writing files whole or not at all."""

import codecs
import contextlib
import gzip
import io
import os
import re
import secrets
import shutil
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from dmacs.errors import DmacsError, InputError

LARGEST_FILE = 2**31
STANDARD_INPUT = Path("-")
# Set by `--ranks` to a copy of standard input, which launchers pass on badly.
SPOOLED_INPUT = "DMACS_STANDARD_INPUT"
_DENSEST = 200  # No real instance packs so well; a gzip bomb does.

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """Return a file's text with plain newlines. It may be gzipped, or in a Windows encoding."""
    return decode(read_bytes(path), path)


def read_bytes(path: Path) -> bytearray:
    """Return what a file holds, unpacked. The name - stands for standard input."""
    source = os.environ.get(SPOOLED_INPUT, 0) if path == STANDARD_INPUT else path
    try:
        with open(source, "rb", closefd=source != 0) as raw:
            return _unpack(raw, path)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: the gzip data is damaged: {error}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _unpack(raw: io.BufferedReader, path: Path) -> bytearray:
    too_large = InputError(f"{path}: more than {LARGEST_FILE >> 30} GiB, which is the limit")
    if os.fstat(raw.fileno()).st_size > LARGEST_FILE:
        raise too_large
    file = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
    data, packed = bytearray(), os.fstat(raw.fileno()).st_size
    while piece := file.read(2**24):
        data += piece
        if len(data) > LARGEST_FILE:
            raise too_large
        if packed and len(data) > max(2**28, _DENSEST * raw.tell()):
            raise InputError(f"{path}: it unpacks to more than {_DENSEST} times its size")
        if b"\0" * 8 in piece and not data.startswith(b"\x93NUMPY"):
            break
    return data


def decode(data: bytearray, path: Path, encoding: str | None = None) -> str:
    """Return the text in some bytes, with plain newlines."""
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: not a text file: if it is a workbook, save the sheet as CSV")
    try:
        text = data.decode(encoding).removeprefix("\ufeff") if encoding else _guess(data)
    except (LookupError, UnicodeError) as error:
        raise InputError(f"{path}: --encoding {encoding}: {error}") from None
    if re.search("[\0-\6\16-\31]", text[:4096]) or "\0" in text:
        raise InputError(f"{path}: not a text file")
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    # Ctrl-Z marks the end of a file that has been through DOS.
    return text.rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _guess(data: bytearray) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    for zeros, encoding in ((data[1:16:2], "utf-16-le"), (data[0:16:2], "utf-16-be")):
        if zeros and not any(zeros):
            return data.decode(encoding, "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("utf-8-sig", "replace")
    damaged = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) > 2 * damaged:  # UTF-8, but for stray bytes.
        return text
    return data.decode("cp1252", "replace")


def stem_of(path: Path) -> str:
    """Return the name for an instance that has none of its own."""
    return "stdin" if path == STANDARD_INPUT else Path(path.name.removesuffix(".gz")).stem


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
    write_bytes(path, text.encode("utf-8", "replace"))


def write_bytes(path: Path, data: bytes) -> None:
    """Write bytes in the same way."""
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
