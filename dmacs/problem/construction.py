"""What a construction tells a run before the search. Nothing here loads numba."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dmacs.colony.colony import RunOptions
from dmacs.colony.parameters import Parameters


class KernelGroup(NamedTuple):
    """Kernels that are compiled together, by a few short runs."""

    name: str
    warm_up: Callable[[Callable[..., None]], object]  # gets a function like `dmacs.solve`
    is_shared: bool = False  # whether other groups use these kernels too
    is_slow: bool = False  # whether a second process should compile the others meanwhile


class RunShape(NamedTuple):
    """The size of one colony's run."""

    parameters: Parameters
    ranks: int
    threads: int
    iterations: int

    @property
    def ants_per_rank(self) -> int:
        return -(-self.parameters.ants // self.ranks)

    @property
    def ants_per_thread(self) -> int:
        return -(-self.parameters.ants // (self.ranks * self.threads))


class Memory(NamedTuple):
    """Bytes, by who holds them once."""

    of_rank: float = 0
    of_colony: float = 0  # the ranks that a colony has on one host
    of_host: float = 0
    of_run: float = 0  # in equal parts on all ranks

    def plus(self, **more: float) -> "Memory":
        return self._replace(**{name: getattr(self, name) + more[name] for name in more})


class Load(NamedTuple):
    """What building the solutions of an average iteration asks of a rank."""

    moves: float  # that the busiest rank makes between collectives, summed
    collectives: float
    size: float  # the bytes of each


class Construction(ABC):
    """A way for ranks to build solutions. Each is one line in `run/registry.py`."""

    colony: str  # the module:name of its `Colony`
    local_searches: tuple[str, ...]
    has_own_rule = False  # if so, its trails mean something else than those of --algorithm
    has_trails = True  # from one iteration to the next
    searches_whole = True  # and so needs the neighbour lists of the whole instance
    has_rounds = False  # in which its ants keep a population
    has_cost_model = False  # whether it has `visited_rows` and `load`, for studies

    def defaults(self, ranks: int, threads: int, colonies: int) -> dict[str, Any]:
        """Return its own defaults for the parameters of one of so many colonies."""
        return {}

    def fewest_ants(self, cores: int) -> int:
        """Return the number to which a resumed colony's ants grow. Its round then starts again."""
        return 1

    def objection(self, parameters: Parameters) -> str | None:
        """Say why it cannot work with these parameters, in words that follow its name."""
        return None

    def objection_to(self, problem: Any) -> str | None:
        """Say why it cannot work on this instance, if it cannot."""
        return None

    def advice(self, problem: Any) -> str | None:
        """Return a line for a user who starts it on this instance."""
        return None

    def kernels(self, local_search: str, wants_bound: bool, recombines: bool) -> list[KernelGroup]:
        """Return what it needs compiled, besides the kernels of the kind of problem."""
        return []

    @abstractmethod
    def memory(self, problem: Any, run: RunShape, options: RunOptions) -> Memory:
        """Return what a colony needs at its peak, besides Python and its libraries."""

    def check_room(self, run: RunShape) -> None:  # noqa: B027
        """Raise if a colony does not fit any other memory than the host's."""

    def seconds_to_start(self, problem: Any, run: RunShape, wants_bound: bool) -> float:
        """Return a generous guess of the time for set-up and the first iteration."""
        return 0.0

    def visited_rows(self, problem: Any, solution: list[Any]) -> np.ndarray:
        """Return the rows of trails along a solution, in order."""
        raise NotImplementedError

    def load(self, tour: np.ndarray, run: RunShape) -> Load:
        """Return the load if all ants follow a solution, given as its `visited_rows`."""
        raise NotImplementedError
