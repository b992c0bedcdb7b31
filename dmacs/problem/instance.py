"""What an instance of any problem tells about itself."""

from typing import Any, ClassVar, Self

from dmacs.problem.reading import Reading


class Instance:
    """The base of `Tsp`, `BinPacking`, `Knapsack` and `Problem`."""

    kind: ClassVar[str]  # its key in the table of problem kinds
    noun: ClassVar[str]  # for what `size` counts
    name: str
    reading: Reading | None = None  # if it came from a file

    @property
    def size(self) -> int:
        """The number of cities, items or elements."""
        raise NotImplementedError

    @property
    def sense(self) -> int:
        """1 to minimise, −1 to maximise."""
        raise NotImplementedError

    def read_as(self, reading: Reading) -> Self:
        """Note how a new instance was read, and return it."""
        object.__setattr__(self, "reading", reading)
        return self

    def costs_of(self, scores: Any) -> Any:
        """Return the costs behind an array of scores, if it has a skeleton."""
        return scores
