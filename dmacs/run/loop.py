"""The main loop."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from dmacs.colony.colony import Colony
from dmacs.colony.state import Improvement
from dmacs.cooperation.exchange import Exchange
from dmacs.parallel.comm import Comm
from dmacs.run.clock import Clock
from dmacs.run.halt import Watch
from dmacs.run.stop import Reason, StopRule

if TYPE_CHECKING:
    from dmacs.checkpoint.checkpointer import Keeper


@dataclass(frozen=True)
class Loop:
    """One rank's search."""

    world: Comm
    colony: Colony
    exchange: Exchange
    stop: StopRule
    watch: Watch
    keeper: Keeper | None
    clock: Clock

    def run(self) -> Reason:
        """Iterate until a stop rule is met or a rank is halted. All return the same reason."""
        exchange = self.exchange
        while True:
            reason = self.stop(self.colony.state)
            if reason >= Reason.TARGET:
                self.watch.halt(reason)
            # Colonies that meet must stay in step, so a stalled one goes on until all have stalled.
            leaving = reason > (Reason.STALL if exchange.synchronous else Reason.NONE)
            if leaving or exchange.is_due():
                reason, save = self._assemble(reason)
                if reason:
                    return reason
                exchange.meet()
                self.clock.book("exchange")
                self._save(save)
            if reason := self._iterate():
                return self._assemble(reason)[0]

    def _iterate(self) -> Reason:
        """Construct, improve, record, update. An iteration that is halted is undone."""
        colony, state, clock = self.colony, self.colony.state, self.clock
        halted = colony.construct(self.watch)
        clock.book("construction")
        if not halted:
            colony.improve(self.watch)
            clock.book("local_search")
        wish = self._wants_save() and not self.exchange.synchronous
        halted, save = colony.compare(self.watch, wish)
        clock.book("waiting")
        if halted:
            colony.undo()
            return Reason(halted)

        improved = colony.record()
        # A gain may not show in the cost, and a tour with a forbidden leg has none.
        is_new = not state.history or state.history[-1].cost != state.cost
        if improved and is_new and math.isfinite(state.cost):
            tours = self.stop.tours_at(state.iteration)
            state.history.append(
                Improvement(state.iteration, tours, clock.total_seconds, state.cost)
            )
        colony.rule.update()
        clock.book("update")
        self.exchange.share(improved)
        clock.book("exchange")
        self._save(save)
        return Reason.NONE

    def _assemble(self, reason: Reason) -> tuple[Reason, bool]:
        """Wait for all colonies. Return why the run ends, if it does, and whether to save."""
        ending, busy, save = self.world.max_of(
            reason if reason > Reason.STALL else self.watch(),
            not reason,
            self._wants_save(),
            while_waiting=self.watch,
        )
        self.clock.book("exchange")
        return Reason(ending or (Reason.NONE if busy else Reason.STALL)), bool(save)

    def _wants_save(self) -> bool:
        return self.keeper is not None and self.keeper.is_due()

    def _save(self, agreed: bool) -> None:
        if self.keeper and agreed:
            self.keeper.save_periodic()
            self.clock.book("checkpoint")
