"""Stop rules. Those here read only the colony's state, so its ranks agree without a message."""

import enum
from collections.abc import Callable

from dmacs.colony.state import ColonyState
from dmacs.run.settings import OPTIONS, Settings

STOP_OPTIONS = [name for name, option in OPTIONS.items() if option.group == "Stop"]
PAPER_BUDGET = 32768


class Reason(enum.IntEnum):
    """Why a run ends. Where ranks have different reasons, the highest is reported."""

    NONE = 0
    STALL = enum.auto()
    TOURS = enum.auto()
    ITERATIONS = enum.auto()
    TIME = enum.auto()
    SIGNAL = enum.auto()
    TARGET = enum.auto()
    OPTIMAL = enum.auto()


def stop_rule(settings: Settings, size: int, ants: int) -> Callable[[ColonyState], Reason]:
    """Return the test for the end of a run that builds `ants` tours an iteration."""
    iterations, tours, target, stall = (
        settings.iterations,
        settings.tours,
        settings.target,
        settings.stall,
    )
    if all(getattr(settings, name) is None for name in STOP_OPTIONS):
        tours, stall = PAPER_BUDGET, -(-max(2048, 16 * size) // ants)

    def reason(state: ColonyState) -> Reason:
        if size <= 3 or state.length == 0:
            return Reason.OPTIMAL
        if target is not None and state.cost <= target:
            return Reason.TARGET
        if iterations and state.iteration >= iterations:
            return Reason.ITERATIONS
        if tours and state.iteration * ants >= tours:
            return Reason.TOURS
        if stall and state.iteration - state.improved_at >= stall:
            return Reason.STALL
        return Reason.NONE

    return reason
