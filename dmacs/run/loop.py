"""The main loop."""

from collections.abc import Callable

from dmacs.colony.colony import Colony
from dmacs.colony.state import ColonyState, Improvement
from dmacs.run.clock import Clock
from dmacs.run.stop import Reason


def search(
    colony: Colony,
    finished: Callable[[ColonyState], Reason],
    halted: Callable[[], int],
    clock: Clock,
) -> Reason:
    """Construct, improve, record and update until a stop rule is met or a rank is halted."""
    state = colony.state
    while not (reason := finished(state)):
        interrupted = colony.construct(halted)
        clock.book("construction")
        if not interrupted:
            colony.improve(halted)
            clock.book("local_search")
        interrupted = colony.compare(interrupted or halted())
        clock.book("waiting")
        if interrupted:
            if not state.iteration:
                colony.keep_best()
            return Reason(interrupted)

        improved = colony.keep_best()
        state.iteration += 1
        if improved:
            state.improved_at = state.iteration
            state.history.append(
                Improvement(state.iteration, state.tours, clock.seconds, state.cost)
            )
        colony.update()
        clock.book("update")
    return reason
