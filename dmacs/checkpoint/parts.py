"""The latest states of colonies that do not wait for each other: a file for each, in one folder.

Rank 0 makes a periodic save out of those. A leader that cannot see the folder sends its file to
rank 0, a chunk at a time, and makes no other meanwhile.
"""

import contextlib
import os
import re
import secrets
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, NamedTuple

import h5py

from dmacs.checkpoint.draft import Draft, drafting
from dmacs.checkpoint.records import Record
from dmacs.files.writing import replacing
from dmacs.parallel.comm import Comm

_CHUNK_BYTES = 2**22
_OUR_NAMES = re.compile(r"[0-9]+\.(h5|draft)|[0-9a-f]+\.mark")


class _Chunk(NamedTuple):
    number: int  # of the colony
    offset: int
    data: bytes  # none, after the last


class Parts:
    """One leader's view. Making one is collective over the leaders."""

    def __init__(self, leaders: Comm, folder: Path) -> None:
        mark = folder / f"{secrets.token_hex(8)}.mark"
        if leaders.rank == 0:
            with contextlib.suppress(OSError):  # Each save then says what is wrong.
                folder.mkdir(exist_ok=True)
                mark.touch()
        mark = leaders.bcast(mark)
        self._folder, self._is_visible = mark.parent, leaders.rank == 0 or os.path.exists(mark)
        self._mailbox = leaders.mailbox()
        self._leaving: tuple[int, IO[bytes]] | None = None
        self.failure: OSError | None = None  # in keeping what another leader has sent

    @property
    def is_busy(self) -> bool:
        return self._leaving is not None

    def post(self, record: Record) -> None:
        """Make a colony's record its latest, or raise an OSError."""
        number = int(record.outline.attributes["number"])
        with contextlib.ExitStack() as held:
            if self._is_visible:
                file = held.enter_context(replacing(self._part(number), self._draft(number)))
            else:
                file = held.enter_context(tempfile.TemporaryFile(buffering=0))
            with drafting(file) as draft:
                draft.write_colony(record)
            if not self._is_visible:
                file.seek(0)
                self._leaving = number, file
                held.pop_all()

    def poll(self) -> None:
        """Keep chunks moving."""
        for chunk in self._mailbox.receive(4):
            try:
                self._keep(chunk)
            except OSError as error:
                self.failure = error
        if self._leaving and self._mailbox.is_delivered(0):
            number, file = self._leaving
            self._mailbox.send(chunk := _Chunk(number, file.tell(), file.read(_CHUNK_BYTES)), 0)
            if not chunk.data:
                self._stop_sending()

    def _keep(self, chunk: _Chunk) -> None:
        draft = self._draft(chunk.number)
        with draft.open("ab" if chunk.offset else "wb") as file:
            if file.tell() != chunk.offset:  # An earlier chunk has failed.
                return
            file.write(chunk.data)
        if not chunk.data:
            draft.replace(self._part(chunk.number))

    def last_change(self) -> int:
        """Return a value that is another once a colony has posted."""
        with contextlib.suppress(OSError):
            return self._folder.stat().st_mtime_ns
        return 0

    def numbers(self) -> list[int]:
        """Return the colonies that have posted."""
        names = (each.stem for each in self._folder.glob("*.h5"))
        return sorted(int(name) for name in names if name.isdecimal())

    def copy_to(self, draft: Draft, between: Callable[[], None]) -> None:
        for number in self.numbers():
            between()
            try:
                self._copy(number, draft)
            except OSError:  # On NFS, a file that is replaced meanwhile is gone for its reader too.
                self._copy(number, draft)

    def _copy(self, number: int, draft: Draft) -> None:
        with self._part(number).open("rb") as raw, h5py.File(raw, "r") as part:
            draft.copy_colonies(part, [number])

    def close(self) -> None:
        """Drop what is under way. Collective over the leaders."""
        self._stop_sending()
        self._mailbox.close()

    def _stop_sending(self) -> None:
        if self._leaving:
            self._leaving[1].close()
            self._leaving = None

    def _part(self, number: int) -> Path:
        return self._folder / f"{number}.h5"

    def _draft(self, number: int) -> Path:
        return self._folder / f"{number}.draft"


def remove_parts(folder: Path) -> None:
    """Remove a folder of parts, but nothing else that may be in it."""
    with contextlib.suppress(OSError):
        for file in () if folder.is_symlink() else list(folder.iterdir()):
            if _OUR_NAMES.fullmatch(file.name):
                file.unlink()
        folder.rmdir()
