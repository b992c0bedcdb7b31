"""Stop rules. Those here read only the colony's state, so its ranks agree without a message."""

from __future__ import annotations

import dataclasses
import enum
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from dmacs.colony.state import ColonyState
from dmacs.run.options.settings import STOP_OPTIONS, Settings

if TYPE_CHECKING:
    from dmacs.colony.colony import Colony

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


class StopRule:
    """The test for the end of a colony's search.

    All colonies together build `ants` tours an iteration. `head_start` corrects for iterations
    that had other colonies.
    """

    def __init__(self, settings: Settings, colony: Colony, ants: int, head_start: int) -> None:
        if all(getattr(settings, name) is None for name in STOP_OPTIONS):
            stall = -(-colony.stall_limit // ants)
            settings = dataclasses.replace(settings, tours=PAPER_BUDGET, stall=stall)
        self._limits = settings
        self._colony = colony
        self._ants = ants
        self._head_start = head_start

    def tours_at(self, iteration: int) -> int:
        """Return the tours that all colonies have built once each has come so far."""
        return self._head_start + iteration * self._ants

    def __call__(self, state: ColonyState) -> Reason:
        limits = self._limits
        if self._colony.is_optimal():
            return Reason.OPTIMAL
        if limits.target is not None and state.sense * state.cost <= state.sense * limits.target:
            return Reason.TARGET
        if limits.iterations and state.iteration >= limits.iterations:
            return Reason.ITERATIONS
        if limits.tours and self.tours_at(state.iteration) >= limits.tours:
            return Reason.TOURS
        if limits.stall and state.iteration - state.improved_at >= limits.stall:
            return Reason.STALL
        return Reason.NONE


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
