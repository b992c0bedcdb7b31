"""Reading text however it was saved."""

import codecs
import gzip
import io
import os
import re
import select
import zlib
from collections.abc import Iterator
from pathlib import Path

from dmacs.errors import InputError
from dmacs.files.spans import spans
from dmacs.parallel.memory import memory_limit
from dmacs.parallel.reporting import READING, report

STANDARD_INPUT = Path("-")
# Set by `--ranks` to a copy of standard input, which launchers pass on badly.
SPOOLED_INPUT = "DMACS_STANDARD_INPUT"
_MOST_COMPRESSION = 200  # No real instance packs so well; a gzip bomb does.
_COPIES = 3  # of a file: its bytes, its text and its numbers
ZIP = b"PK\3\4"  # An .xlsx workbook begins so.
_BYTES_AT_ONCE, _PATIENCE_SECONDS = 2**24, 0.1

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
    check_unpacked_size(packed := os.fstat(raw.fileno()).st_size, packed, path)
    data = bytearray()
    for piece in _pieces(raw, packed):
        data += piece
        check_unpacked_size(len(data), packed and raw.tell(), path)
        if b"\0" * 8 in piece and not data.startswith((b"\x93NUMPY", ZIP)):
            break
    return data


def check_unpacked_size(size: int, packed: int, path: Path) -> None:
    """Raise on more bytes than can be read. `packed` is 0 if it is not known."""
    if size > (largest := memory_limit() // _COPIES):
        raise InputError(f"{path}: more than {largest / 1e9:.1f} GB, too much for this host")
    if packed and size > max(2**28, _MOST_COMPRESSION * packed):
        raise InputError(f"{path}: it unpacks to more than {_MOST_COMPRESSION} times its size")


def _pieces(raw: io.BufferedReader, size: int) -> Iterator[bytes]:
    """Yield the unpacked bytes. A pipe has no size, and may keep us waiting."""
    _wait_for(raw)
    file = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
    done = 0
    while piece := (file.read1 if file is raw else file.read)(_BYTES_AT_ONCE):
        yield piece
        if (done := done + len(piece)) >= _BYTES_AT_ONCE:
            report(READING, raw.tell() / size if size else 0.0)
        _wait_for(raw)


def _wait_for(raw: io.BufferedReader) -> None:
    (poll := select.poll()).register(raw, select.POLLIN)
    while not poll.poll(1000 * _PATIENCE_SECONDS):
        report(READING, 0.0)


def decode(data: bytearray, path: Path, encoding: str | None = None) -> str:
    """Return the text in some bytes, with plain newlines."""
    if data.startswith((ZIP, b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: not a text file: if it is a workbook, save the sheet as CSV")
    try:
        text = data.decode(encoding).removeprefix("\ufeff") if encoding else _decode_any(data)
    except (LookupError, UnicodeError) as error:
        raise InputError(f"{path}: --encoding {encoding}: {error}") from None
    if re.search("[\0-\6\16-\31]", text[:4096]) or "\0" in text:
        raise InputError(f"{path}: not a text file")
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    # Ctrl-Z marks the end of a file that has been through DOS.
    text = text.rstrip("\x1a")
    if "\r" not in text:
        return text
    return "".join(_with_plain_newlines(text[span]) for span in spans(text))


def _with_plain_newlines(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode_any(data: bytearray) -> str:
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
