"""Lloyd's construction: all ants take one step, then all ranks learn of it.

Ants choose from the trails as they stood before the step, and local updates follow in ant order.
The tours are therefore the same on any number of ranks.
"""

from dmacs.compiled.jit import kernel, signed
from dmacs.parallel.collectives import allreduce_max
from dmacs.parallel.comm import MpiHandles
from dmacs.tsp.ants.ants import Ants, TransitionRule, choose, local_update, visit
from dmacs.tsp.ants.colony import DistributedColony
from dmacs.tsp.ants.constructions import Lockstep
from dmacs.tsp.geometry.space import Space
from dmacs.tsp.trails import Trails, owns


@kernel
def advance(
    space: Space, trails: Trails, ants: Ants, rule: TransitionRule, handles: MpiHandles, rounds: int
) -> tuple[int, int]:
    """Take up to `rounds` steps, one collective each. Return their number and MPI's error code."""
    moves, rounds = ants.moves, min(rounds, ants.tours.shape[1] - ants.visited[0])
    for done in range(rounds):
        for ant in range(len(moves)):
            here = owns(trails, ants.position[ant])
            moves[ant, 0] = choose(space, trails, ants, ant, rule.q0) if here else -1
        error = allreduce_max(handles, moves)
        if error:
            return done, error
        for ant in range(len(moves)):
            city = signed(moves[ant, 0])
            local_update(trails, rule, ants.position[ant], city)
            visit(ants, ant, city)
    return rounds, 0


class LockstepColony(DistributedColony):
    advance = staticmethod(advance)
    moves_per_round = Lockstep.moves_per_round
