"""Naming random streams. `random.py` draws from them in compiled code."""

import hashlib


def stream_key(*labels: int) -> int:
    """Return the key of the stream that the labels name."""
    digest = hashlib.blake2b(repr(labels).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 1
