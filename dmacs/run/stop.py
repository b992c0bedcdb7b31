"""Stop rules. Those here read only the colony's state, so its ranks agree without a message."""

import enum
from collections.abc import Callable, Mapping
from typing import Any

from dmacs.colony.state import ColonyState
from dmacs.run.settings import STOP_OPTIONS, Settings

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


def resumed_stop_options(
    saved: Mapping[str, Any], given: Mapping[str, Any], stopped_by: str | None
) -> dict[str, Any]:
    """Return the saved options without the stop rules that the newly given ones supersede."""
    if not given.keys() & STOP_OPTIONS:
        return dict(saved)
    dropped = {"time_limit", stopped_by}
    if {*given, stopped_by} & {"iterations", "tours"}:
        dropped |= {"iterations", "tours"}
    return {name: value for name, value in saved.items() if name not in dropped}
