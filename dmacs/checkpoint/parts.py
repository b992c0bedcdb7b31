"""The latest states of colonies that do not wait for each other: a file for each, in one folder.

Rank 0 makes a periodic save out of those. A leader that cannot see the folder sends its file to
rank 0, a chunk at a time, and makes no other meanwhile.
"""

import contextlib
import os
import tempfile
from pathlib import Path
from typing import IO, NamedTuple

from dmacs.checkpoint.destination import Destination
from dmacs.checkpoint.draft import drafting
from dmacs.checkpoint.records import Record
from dmacs.files.writing import replacing
from dmacs.parallel.comm import Comm

_CHUNK_BYTES = 2**22


class _Chunk(NamedTuple):
    number: int  # of the colony
    offset: int
    data: bytes  # none, after the last


class Parts:
    """One leader's view. Making one is collective over the leaders."""

    def __init__(self, leaders: Comm, destination: Destination) -> None:
        self._part, mark = destination.part, destination.part(0).with_suffix(".mark")
        if leaders.rank == 0:
            with contextlib.suppress(OSError):  # Each save then says what is wrong.
                destination.folder.mkdir(exist_ok=True)
                mark.touch()
        self._is_visible = leaders.bcast(mark) == mark and os.path.exists(mark)
        self._mailbox = leaders.mailbox()
        self._leaving: tuple[int, IO[bytes]] | None = None
        self.failure: OSError | None = None  # in keeping what another leader has sent

    @property
    def is_busy(self) -> bool:
        return self._leaving is not None

    def post(self, record: Record) -> None:
        """Make a colony's record its latest, or raise an OSError."""
        try:
            self._write(record)
        except OSError as error:
            folder = self._part(0).parent if self._is_visible else tempfile.gettempdir()
            raise OSError(error.errno, f"{error.strerror} in {folder}") from None

    def _write(self, record: Record) -> None:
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

    def close(self) -> None:
        """Drop what is under way. Collective over the leaders."""
        self._stop_sending()
        self._mailbox.close()

    def _stop_sending(self) -> None:
        if self._leaving:
            self._leaving[1].close()
            self._leaving = None

    def _draft(self, number: int) -> Path:
        return self._part(number).with_suffix(".draft")
