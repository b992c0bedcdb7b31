"""Reading text however it was saved."""

import codecs
import gzip
import io
import json
import os
import re
import zlib
from pathlib import Path
from typing import Any

from dmacs.errors import InputError

LARGEST_FILE = 2**31
STANDARD_INPUT = Path("-")
# Set by `--ranks` to a copy of standard input, which launchers pass on badly.
SPOOLED_INPUT = "DMACS_STANDARD_INPUT"
_MOST_COMPRESSION = 200  # No real instance packs so well; a gzip bomb does.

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
        if packed and len(data) > max(2**28, _MOST_COMPRESSION * raw.tell()):
            raise InputError(f"{path}: it unpacks to more than {_MOST_COMPRESSION} times its size")
        if b"\0" * 8 in piece and not data.startswith(b"\x93NUMPY"):
            break
    return data


def decode(data: bytearray, path: Path, encoding: str | None = None) -> str:
    """Return the text in some bytes, with plain newlines."""
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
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
    return text.rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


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


def read_json_object(path: Path) -> dict[str, Any]:
    """Return the object in a JSON file, or an empty one if it holds something else."""
    text = read_text(path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    return document if isinstance(document, dict) else {}
