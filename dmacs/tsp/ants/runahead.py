"""Run-ahead construction: an owner moves an ant until it leaves the block or has made 32 moves.

One collective then shares all those moves. Local updates inside the block take effect at once, so
the tours depend on where the blocks end: they repeat only on the same number of ranks.
"""

from dmacs.compiled.jit import inline, kernel, signed
from dmacs.parallel.collectives import allreduce_max
from dmacs.parallel.comm import MpiHandles
from dmacs.tsp.ants.ants import Ants, TransitionRule, choose, local_update, visit
from dmacs.tsp.ants.colony import DistributedColony
from dmacs.tsp.ants.constructions import RunAhead
from dmacs.tsp.geometry.space import Space
from dmacs.tsp.trails import Trails, owns


@inline
def _move_own_ants(space: Space, trails: Trails, ants: Ants, rule: TransitionRule) -> None:
    """Move the ants in this block in turns, so that each meets the others' local updates."""
    moves, running = ants.moves, 0
    for ant in range(len(moves)):
        for move in range(moves.shape[1]):
            moves[ant, move] = -1
        ants.moved_here[ant] = owns(trails, ants.position[ant])
        if ants.moved_here[ant] and ants.visited[ant] < ants.tours.shape[1]:
            ants.running[running] = ant
            running += 1
    for move in range(moves.shape[1]):
        for k in range(running):
            ant = signed(ants.running[k])
            moves[ant, move] = choose(space, trails, ants, ant, rule.q0)
        staying = 0
        for k in range(running):
            ant = signed(ants.running[k])
            city = signed(moves[ant, move])
            local_update(trails, rule, ants.position[ant], city)
            visit(ants, ant, city)
            ants.running[staying] = ant
            staying += owns(trails, city) & (ants.visited[ant] < ants.tours.shape[1])
        running = staying


@inline
def _replay(trails: Trails, ants: Ants, rule: TransitionRule) -> None:
    """Replay other ranks' moves. Only an ant's last one can have ended in this block."""
    moves = ants.moves
    for ant in range(len(moves)):
        if ants.moved_here[ant] or moves[ant, 0] < 0:
            continue
        before = ants.position[ant]
        for move in range(moves.shape[1]):
            if moves[ant, move] < 0:
                break
            before = ants.position[ant]
            visit(ants, ant, signed(moves[ant, move]))
        local_update(trails, rule, before, ants.position[ant])


@inline
def _all_done(ants: Ants) -> bool:
    fewest = ants.tours.shape[1]
    for ant in range(len(ants.visited)):
        fewest = min(fewest, ants.visited[ant])
    return fewest == ants.tours.shape[1]


@kernel
def advance(
    space: Space, trails: Trails, ants: Ants, rule: TransitionRule, handles: MpiHandles, rounds: int
) -> tuple[int, int]:
    """Run up to `rounds` rounds, one collective each. Return their number and MPI's error code."""
    for done in range(rounds):
        if _all_done(ants):
            return done, 0
        _move_own_ants(space, trails, ants, rule)
        error = allreduce_max(handles, ants.moves)
        if error:
            return done, error
        _replay(trails, ants, rule)
    return rounds, 0


class RunAheadColony(DistributedColony):
    advance = staticmethod(advance)
    moves_per_round = RunAhead.moves_per_round
