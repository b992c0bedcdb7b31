"""Replacing a run's checkpoint, atomically and durably, without losing a colony."""

import contextlib
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import h5py

from dmacs.checkpoint.draft import Draft, drafting
from dmacs.checkpoint.reader import Reader, open_again, open_matching
from dmacs.checkpoint.snapshot import SavedRun, Snapshot
from dmacs.files.writing import replacing

_OF_A_RUN = re.compile(r"[0-9a-f]{16}-[0-9]+\.(h5|draft|mark)")


@dataclass
class Destination:
    """The checkpoint of one invocation. Only rank 0, which holds its lock, replaces it."""

    path: Path
    run: str  # tells the saves and the parts of this invocation from any other file
    numbers: list[int]  # of all the run's colonies, at work or not, in the file's order
    saved: SavedRun | None
    reader: Reader | None  # of that, unless it went with a lost rank
    _written: set[int] = field(default_factory=set)

    def __post_init__(self) -> None:
        """Under the lock the names can be fixed, so that killed runs leave no more than these."""
        target = self.path.resolve()
        self.draft_path = target.with_name(target.name + ".draft")
        self.folder = target.with_name(target.name + ".parts")
        self._written.update(each.number for each in (self.saved.colonies if self.saved else ()))

    def part(self, number: int) -> Path:
        return self.folder / f"{self.run}-{number}.h5"

    def numbers_with_parts(self) -> set[int]:
        names = {each.name for each in self.folder.glob("*.h5")}
        return {number for number in self.numbers if self.part(number).name in names}

    def remove_parts(self, own_too: bool) -> None:
        """Remove those of other invocations, and nothing else that may be in their folder."""
        with contextlib.suppress(OSError):
            for file in list(self.folder.iterdir()):
                if _OF_A_RUN.fullmatch(file.name) and (own_too or self.run not in file.name):
                    file.unlink()
            self.folder.rmdir()

    @contextlib.contextmanager
    def replaced(
        self,
        snapshot: Snapshot,
        has_other_writers: bool = False,
        between: Callable[[], object] = int,
    ) -> Iterator[Draft]:
        """Give a draft to put colonies in. The others are copied, with a call `between` them."""
        with (
            replacing(self.path, self.draft_path) as file,
            drafting(file, has_other_writers) as draft,
        ):
            yield draft
            if self._missing(draft):
                self._copy_parts(draft, between)
            if self._missing(draft):
                self._copy_earlier_save(draft, between)
            if (lost := self._missing(draft) & self._written) and self.path.exists():
                raise OSError(0, f"the last state of colony {min(lost)} cannot be read")
            draft.finish(snapshot, self.run, self.numbers)
        self._written = draft.numbers

    def _missing(self, draft: Draft) -> set[int]:
        return set(self.numbers) - draft.numbers

    def _copy_parts(self, draft: Draft, between: Callable[[], object]) -> None:
        def copy(number: int) -> None:
            with self.part(number).open("rb") as raw, h5py.File(raw, "r") as part:
                draft.copy_colonies(part, [number], between)

        for number in sorted(self._missing(draft) & self.numbers_with_parts()):
            try:
                copy(number)
            except OSError:  # On NFS, a file that is replaced meanwhile is gone for its reader too.
                copy(number)

    def _copy_earlier_save(self, draft: Draft, between: Callable[[], object]) -> None:
        with open_matching(self.path, run=self.run) as last:
            if last:
                return draft.copy_colonies(last, self._missing(draft), between)
        if self.saved:
            with open_again(self.saved, self.reader) as reader:
                if reader:
                    draft.copy_colonies(reader.file, self._missing(draft), between)
