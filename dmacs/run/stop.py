"""Stop rules. Those here read only the colony's state, so its ranks agree without a message."""

import dataclasses
import enum

from dmacs.colony.colony import Colony
from dmacs.messages import format_cost
from dmacs.run.options.settings import STOP_OPTIONS, Settings, flag_of


class Reason(enum.IntEnum):
    """Why a run ends. Where ranks have different reasons, the highest is reported."""

    NONE, STALL, TOURS, ITERATIONS, TIME, SIGNAL, TARGET, OPTIMAL = range(8)


class StopRule:
    """The test for the end of a colony's search.

    All colonies together build `ants` solutions an iteration. `offset` corrects for iterations
    that had other colonies.
    """

    def __init__(self, settings: Settings, colony: Colony, ants: int, offset: int) -> None:
        self._is_default = not settings.given(STOP_OPTIONS)
        if self._is_default:
            settings = dataclasses.replace(settings, **colony.default_limits(ants))
        self._limits, self._colony = settings, colony
        self._ants, self._offset = ants, offset

    def solutions_at(self, iteration: int) -> int:
        """Return the solutions that all colonies have built once each has come so far."""
        return self._offset + iteration * self._ants

    def option_behind(self, reason: Reason) -> str | None:
        """Return the option that has given a reason, with its value, if one has."""
        if (name := reason.name.lower()) not in STOP_OPTIONS:
            return None
        option = f"{flag_of(name)} {format_cost(getattr(self._limits, name))}"
        return f"the default of {option}" if self._is_default else option

    def __call__(self) -> Reason:
        limits, state = self._limits, self._colony.state
        if self._colony.is_optimal():
            return Reason.OPTIMAL
        if limits.target is not None and state.sense * state.cost <= state.sense * limits.target:
            return Reason.TARGET
        if limits.iterations and state.iteration >= limits.iterations:
            return Reason.ITERATIONS
        if limits.tours and self.solutions_at(state.iteration) >= limits.tours:
            return Reason.TOURS
        if limits.stall and state.iteration - state.improved_at >= limits.stall:
            return Reason.STALL
        return Reason.NONE
