"""The main loop."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from dmacs.colony.colony import Colony
from dmacs.colony.state import ColonyState, Improvement
from dmacs.run.clock import Clock
from dmacs.run.stop import Reason
from dmacs.run.watch import Watch

if TYPE_CHECKING:
    from dmacs.run.checkpoint.keeper import Keeper


def search(
    colony: Colony,
    finished: Callable[[ColonyState], Reason],
    watch: Watch,
    keeper: Keeper | None,
    clock: Clock,
) -> Reason:
    """Construct, improve, record and update until a stop rule is met or a rank is halted.

    An iteration that is halted is undone, so the state is always that of a whole number of them.
    """
    state = colony.state
    while not (reason := finished(state)):
        halted = colony.construct(watch)
        clock.book("construction")
        if not halted:
            colony.improve(watch)
            clock.book("local_search")
        halted, save = colony.compare(watch, keeper is not None and keeper.is_due())
        clock.book("waiting")
        if halted:
            colony.undo()
            return Reason(halted)

        improved = colony.keep_best()
        state.iteration += 1
        if improved:
            state.improved_at = state.iteration
            entry = Improvement(state.iteration, state.tours, clock.total_seconds, state.cost)
            state.history.append(entry)
        colony.update()
        clock.book("update")
        if keeper and save:
            keeper.save_periodic()
            clock.book("checkpoint")
    return reason
