"""What a kind of problem tells the code that serves all of them. Nothing here loads numba.

A *solution* is in the user's form, and a *vector* in the search's. The *numbering* is that of
`PreparedInstance`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from dmacs.colony.parameters import Parameters
from dmacs.colony.prepared import NO_NUMBERING, PreparedInstance
from dmacs.colony.stages import SetUp
from dmacs.colony.state import ColonyState
from dmacs.errors import InputError
from dmacs.messages import counted
from dmacs.problem.construction import KernelGroup
from dmacs.problem.instance import Instance
from dmacs.problem.options import ReadOptions
from dmacs.problem.pheromone_matrix import PheromoneMatrix

Solution = list[Any] | np.ndarray  # An array stands for a list that may be very long.
# The attributes and the arrays of a group in a checkpoint.
Contents = tuple[dict[str, str], dict[str, np.ndarray]]


class Stored(Protocol):
    """A group in a checkpoint. What is missing or of another type raises ValueError."""

    def __contains__(self, name: str) -> bool: ...
    def text(self, name: str) -> str: ...
    def array(self, name: str, kinds: str, dimensions: int = 1) -> np.ndarray: ...


class TrailShape(NamedTuple):
    rows: int
    width: int
    targets: int  # the cities or elements that they can lead to


class ProblemKind(ABC):
    """How a problem is read, searched, reported and saved. Each is a line in `run/registry.py`."""

    family: str  # its key in the table of constructions
    options: tuple[str, ...]  # those that it takes, of the ones that not every kind does
    kernels: tuple[KernelGroup, ...] = ()
    needs_file = True
    compiles_in_set_up = False  # whatever `doctor` has done
    is_read_only = False  # whether no code writes to an instance, so that ranks can share it
    solution_noun = "solution"
    solution_suffixes: tuple[str, ...] = (".csv", ".json")
    feasibility = "that is feasible"  # ends "found no solution …" when the cost stays infinite
    if_infeasible = ""  # and advice after that

    # Reading

    @abstractmethod
    def read(self, path: Any, options: ReadOptions) -> Instance:
        """Return the instance at a `Path`, which can be None unless the kind `needs_file`."""

    def is_complete(self, options: ReadOptions) -> bool:
        """Tell whether the options give an instance without a file."""
        return False

    def constrain(self, problem: Any, options: ReadOptions) -> Instance:
        """Return an instance, read or given, with the constraints that the options add."""
        return problem

    def read_solution(self, path: Path, problem: Any) -> Solution:
        """Return what a file lists. Whether that is valid is for `problem.cost` to say."""
        raise NotImplementedError

    def initial(self, problem: Any, given: Path | Iterable[Any]) -> np.ndarray:
        """Return --initial, if it takes that, as `PreparedInstance.first_solution` wants it."""
        raise NotImplementedError

    def verify_initial(self, problem: Any, vector: np.ndarray) -> None:  # noqa: B027
        """Raise on what `initial` has returned, if only compiled code can see that it is wrong."""

    # Searching

    @abstractmethod
    def defaults(self, problem: Any, preset: str, needs_trails: bool) -> dict[str, Any]:
        """Return the construction, and any other defaults for the parameters of a colony."""

    def kernels_for(self, problem: Any) -> tuple[KernelGroup, ...]:
        """Return those of its `kernels` that an instance needs."""
        return self.kernels

    @abstractmethod
    def trail_shape(self, problem: Any, parameters: Parameters) -> TrailShape: ...

    @abstractmethod
    def prepare(
        self, problem: Any, set_up: SetUp, numbering: np.ndarray | None, checked: bool
    ) -> PreparedInstance:
        """Return the instance for the search, in a saved numbering if there is one. Collective."""

    def rough_solution(
        self, problem: Any, initial: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Return a numbering and a vector at once, for a run that is halted in set-up."""
        return None

    # Reporting

    @abstractmethod
    def solution(self, problem: Any, numbering: np.ndarray, vector: np.ndarray) -> Solution: ...

    def cost(self, problem: Any, numbering: np.ndarray, state: ColonyState) -> int | float:
        """Return the cost of a colony's best solution, measured on the user's own numbers."""
        return state.cost

    def verify_result(self, problem: Any, solution: Solution) -> None:  # noqa: B027
        """Raise on an infeasible result, if the search cannot be trusted to avoid one."""

    def best_known(self, problem: Any) -> int | float | None:
        """Return the best published cost, if the instance is a benchmark."""
        return None

    def describe(self, problem: Any) -> str:
        """Return the words after the instance's name in a summary."""
        return counted(problem.size, problem.noun)

    def unwritable(self, problem: Any, suffix: str) -> str | None:
        """Say why this instance's solutions cannot be written in one of the formats."""
        return None

    @abstractmethod
    def format_solution(
        self, suffix: str, problem: Any, solution: Any, cost: float
    ) -> Iterable[str]:
        """Return the text of a solution file other than JSON, whole or in pieces."""

    def map_shape(self, problem: Any) -> float | None:
        """Return the height over the width of a solution's picture, if it has one."""
        return None

    def draw(self, axes: Any, problem: Any, solution: Solution, owners: np.ndarray | None) -> None:
        """Draw a solution, coloured by the rank that owns each city if that is given."""
        raise NotImplementedError

    @abstractmethod
    def pheromone_matrix(
        self, problem: Any, numbering: np.ndarray, targets: np.ndarray, tau: np.ndarray
    ) -> PheromoneMatrix:
        """Return all the rows of a colony's trails in the user's terms."""

    def draw_trails(self, axes: Any, problem: Any, matrix: PheromoneMatrix) -> Any:
        """Draw them on the map, if there is one. Return what a colour bar needs."""
        raise NotImplementedError

    # Checkpoints. What comes out of one is checked before compiled code sees it.

    @abstractmethod
    def store_instance(self, problem: Any, numbering: np.ndarray) -> Contents: ...

    def format_version(self, problem: Any) -> int:
        """Return the oldest format of checkpoints that can hold an instance."""
        return 1

    @abstractmethod
    def restore_instance(self, stored: Stored) -> tuple[Instance, np.ndarray]:
        """Return the instance and the numbering."""

    def store_vector(self, problem: Any, numbering: np.ndarray, vector: np.ndarray) -> np.ndarray:
        return vector

    @abstractmethod
    def restore_vector(
        self, problem: Any, numbering: np.ndarray, stored: np.ndarray
    ) -> tuple[np.ndarray, int | float | None]:
        """Return the vector, and its cost if that can be told."""

    def checked_vector(self, problem: Any, numbering: np.ndarray, vector: np.ndarray) -> np.ndarray:
        """Return a vector that was saved as the search has it, or raise a ValueError."""
        return self.restore_vector(problem, numbering, vector)[0]

    def restore_arrays(self, problem: Any, colony: Stored) -> dict[str, np.ndarray]:
        """Return `ColonyState.arrays`."""
        return {}

    def check_population(self, problem: Any, numbering: np.ndarray, vectors: np.ndarray) -> None:
        """Raise a ValueError unless each row is a vector that an ant may keep."""
        raise ValueError(f"ants keep no population of a {problem.kind} problem")

    def resume(self, saved: Any, path: Path, named: Any, file: Path | None) -> Instance:
        """Return the instance to go on with, given the values of --problem and --instance."""
        if named not in (None, saved.kind) or file:
            raise InputError(f"{path} holds a whole {saved.kind} problem: leave out --problem")
        return saved

    def is_saved_as(self, problem: Any, saved: Any) -> bool:
        """Tell whether an instance is the one that came out of a checkpoint."""
        (own, arrays), (theirs, others) = (
            self.store_instance(each, NO_NUMBERING) for each in (problem, saved)
        )
        if own != theirs or arrays.keys() != others.keys():
            return False
        return all(np.array_equal(arrays[name], others[name]) for name in arrays)

    def verify(self, problem: Any, state: ColonyState) -> None:  # noqa: B027
        """Raise on a saved solution that is wrong in a way that only compiled code can see."""
