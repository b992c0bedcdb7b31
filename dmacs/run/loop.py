"""The main loop."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from dmacs.colony.colony import Colony
from dmacs.colony.state import Improvement
from dmacs.cooperation.policy import Policy
from dmacs.run.clock import Clock
from dmacs.run.halt import HaltCheck
from dmacs.run.observer import Observer
from dmacs.run.stop import Reason, StopRule

if TYPE_CHECKING:
    from dmacs.checkpoint.checkpointer import Checkpointer


@dataclass(frozen=True)
class Loop:
    """One rank's search."""

    colony: Colony
    policy: Policy
    stop: StopRule
    halt_check: HaltCheck
    checkpointer: "Checkpointer | None"
    clock: Clock
    observer: Observer | None = None

    def run(self) -> Reason:
        """Iterate until a stop rule is met or a rank is halted. All return the same reason."""
        policy = self.policy
        while True:
            reason = self.stop()
            if reason >= Reason.TARGET:
                self.halt_check.halt(reason)
            # Synchronous colonies stay in step, so a stalled one goes on until all have stalled.
            leaving = reason > (Reason.STALL if policy.synchronous else Reason.NONE)
            if leaving or policy.is_due():
                reason, save = self._wait_for_colonies(reason)
                if reason:
                    return reason
                policy.exchange()
                self.clock.end_phase("exchange")
                self._save(save and not self._has_any_failed())
            if reason := self._iterate():
                return self._wait_for_colonies(reason)[0]

    def _iterate(self) -> Reason:
        """Construct, improve, record, update. A halt before the update undoes the iteration."""
        colony, state, clock = self.colony, self.colony.state, self.clock
        halted = colony.construct(self.halt_check)
        clock.end_phase("construction")
        if not halted:
            colony.improve(self.halt_check)
            clock.end_phase("local_search")
        wants_save = self._wants_save() and not self.policy.synchronous
        halted, save = colony.ants.share_objectives(self.halt_check, wants_save)
        clock.end_phase("waiting")
        if halted := halted or colony.combine(self.halt_check):
            colony.undo()
            return Reason(halted)

        improved = colony.record()
        # A gain may not show in the cost, and an infeasible solution has none.
        is_new = not state.history or state.history[-1].cost != state.cost
        if improved and is_new and math.isfinite(state.cost):
            built, seconds = self.stop.solutions_at(state.iteration), clock.total_seconds
            state.history.append(Improvement(state.iteration, built, seconds, state.cost))
        halted = colony.global_update(self.halt_check)
        clock.end_phase("update")
        if halted:  # It stands, unless half-updated trails would be kept or an observer miss it.
            if colony.options.undoable or self.observer:
                colony.undo()
            return Reason(halted)

        self.policy.after_iteration(improved)
        clock.end_phase("exchange")
        if colony.updates.failure:
            return self.halt_check.halt(Reason.FAILURE)
        if self.observer and (reason := self.observer.after_iteration()):
            return self.halt_check.halt(reason)
        self._save(save)
        return Reason.NONE

    def _wait_for_colonies(self, reason: Reason) -> tuple[Reason, bool]:
        """Wait for all colonies. Return why the run ends, if it does, and whether to save."""
        halted = reason if reason > Reason.STALL else self.halt_check()
        own = halted, not reason, self._wants_save()
        ending, busy, save = self.policy.groups.world.max_of(*own, while_waiting=self.halt_check)
        self.clock.end_phase("exchange")
        return Reason(ending or (Reason.NONE if busy else Reason.STALL)), bool(save)

    def _has_any_failed(self) -> bool:
        """Tell whether a rule has, in any colony. The last save then stays. Collective."""
        return bool(self.policy.groups.world.max_of(bool(self.colony.updates.failure))[0])

    def _wants_save(self) -> bool:
        return self.checkpointer is not None and self.checkpointer.is_due()

    def _save(self, agreed: bool) -> None:
        if self.checkpointer and agreed:
            self.checkpointer.save_periodic()
            self.clock.end_phase("checkpoint")
