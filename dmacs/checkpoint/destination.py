"""Replacing a run's checkpoint, atomically and durably, without losing a colony."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from dmacs.checkpoint.draft import Draft, drafting
from dmacs.checkpoint.reader import Reader, open_again, open_matching
from dmacs.checkpoint.snapshot import SavedRun, Snapshot
from dmacs.files.writing import replacing


@dataclass(frozen=True)
class Destination:
    """The checkpoint of one invocation. Only rank 0, which holds its lock, replaces it."""

    path: Path
    run: str  # tells the saves of this invocation from any other file
    numbers: list[int]  # of all the run's colonies, at work or not, in the file's order
    saved: SavedRun | None
    reader: Reader | None  # of that, unless it went with a lost rank

    def beside(self, suffix: str) -> Path:
        """Under the lock a name can be fixed, so that killed runs leave no more than one."""
        target = self.path.resolve()
        return target.with_name(target.name + suffix)

    @property
    def draft_path(self) -> Path:
        return self.beside(".draft")

    @contextlib.contextmanager
    def replaced(self, snapshot: Snapshot, has_other_writers: bool = False) -> Iterator[Draft]:
        """Give a draft to put colonies in. The others stay as the last save has them."""
        with (
            replacing(self.path, self.draft_path) as file,
            drafting(file, has_other_writers) as draft,
        ):
            yield draft
            if missing := set(self.numbers) - draft.numbers:
                self._carry_over(draft, missing)
            draft.finish(snapshot, self.run, self.numbers)

    def _carry_over(self, draft: Draft, numbers: set[int]) -> None:
        with open_matching(self.path, run=self.run) as last:
            if last:
                return draft.copy_colonies(last, numbers)
        if self.saved:
            with open_again(self.saved, self.reader) as reader:
                if reader:
                    draft.copy_colonies(reader.file, numbers)
