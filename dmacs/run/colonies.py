"""Choosing the kind of colony for a problem, and sizing it."""

from typing import Any

import numpy as np

from dmacs.colony.colony import Colony, RunOptions
from dmacs.colony.parameters import Parameters, trail_shape
from dmacs.colony.prepared import PreparedInstance
from dmacs.colony.state import ColonyState
from dmacs.parallel.comm import Comm
from dmacs.parallel.threads import ThreadPool
from dmacs.problem.instance import Solvable
from dmacs.skeleton.colony import SkeletonColony, SplitColony
from dmacs.skeleton.prepared import PreparedProblem
from dmacs.tsp.ants.lockstep import LockstepColony
from dmacs.tsp.ants.replicated import ReplicatedColony
from dmacs.tsp.ants.runahead import RunAheadColony
from dmacs.tsp.focused.colony import FocusedColony
from dmacs.tsp.instance import Tsp
from dmacs.tsp.prepared import PreparedTsp

Land = PreparedInstance

# Bytes that every rank holds for each city: the instance, its lists, a tour under search, the
# ascent. Estimates, which come out about a tenth above the peak on a million cities.
_PER_CITY, _PER_CITY_FOR_ASCENT = 550, 500


def explore(problem: Solvable, world: Comm, rows: np.ndarray | None, checked: bool) -> Land:
    """Return what the search reads and never changes. Collective."""
    return (
        PreparedTsp(problem, world, rows)
        if isinstance(problem, Tsp)
        else PreparedProblem(problem, checked)
    )


def first_state(
    prepared: Land, given: Parameters, number: int, initial: np.ndarray | None
) -> ColonyState:
    """Return a new colony's state. `initial` holds the visits of a user's tour."""
    tour, seeded = prepared.first_solution(initial)
    sense = prepared.problem.sense
    return ColonyState(
        given, tour, prepared.cost(tour), sense=sense, number=number, seeded=int(seeded)
    )


def found_colony(
    comm: Comm,
    prepared: Land,
    state: ColonyState,
    options: RunOptions,
    pool: ThreadPool,
    pheromone: Any = None,
) -> Colony:
    """Return a rank's part in a colony, with new trails unless they are given."""
    kinds: dict[str, Any] = {
        "lockstep": LockstepColony,
        "runahead": RunAheadColony,
        "focused": FocusedColony,
        "split": SplitColony,
    }
    kinds["replicated"] = (
        SkeletonColony if isinstance(prepared, PreparedProblem) else ReplicatedColony
    )
    return kinds[state.parameters.construction](comm, pool, prepared, state, options, pheromone)


def memory_needed(problem: Solvable, given: Parameters, ranks: int) -> int:
    """Return the bytes that one rank needs, besides Python and its libraries."""
    (size, width), kept = trail_shape(problem, given), -(-given.ants // ranks)
    if not isinstance(problem, Tsp):
        skeleton = problem.skeleton
        return 8 * size * width + kept * (4 * skeleton.length + 16 * (skeleton.most_trails or 0))
    instance = size * (_PER_CITY + _PER_CITY_FOR_ASCENT * (given.local_search == "lk"))
    instance += 0 if problem.matrix is None else 3 * problem.matrix.nbytes
    trails = (size if given.construction == "replicated" else -(-size // ranks)) * width * 20
    ants = given.ants * (size // 8 + 200) + kept * size * 4
    return instance + trails + ants * (given.construction != "focused")
