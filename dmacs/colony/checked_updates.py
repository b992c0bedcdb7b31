"""Calling a user's rule, so that a mistake on any rank ends in one message and no hang.

Before each collective and at the end of a call, the ranks compare a checksum of what the rule has
done. A rank whose rule has raised joins the next comparison, and so stops the others there.
"""

import contextlib
import zlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from dmacs.colony.pheromone import HIGHEST, LOWEST
from dmacs.colony.rule import Agreement, Rule, RuleContext
from dmacs.colony.rule_state import encode, solutions_in
from dmacs.colony.scored_solution import admit
from dmacs.colony.updates import Updates
from dmacs.errors import InputError
from dmacs.files.user_code import with_its_line
from dmacs.parallel.comm import Comm

_FAILED = -1
_APART = (
    "the ranks do not do the same with it. Only `tau`, `targets` and `rows` may differ between "
    "them: gather() gives all rows' values, and random() the same numbers"
)
_SAVED = ". With --checkpoint its attributes must be the same too, so keep no copy of `tau`"


class _Disagreement(BaseException):
    """Not an Exception, so that the rule's own handlers let it pass."""


class _Checksum(Agreement):
    def __init__(self, comm: Comm) -> None:
        self.comm, self.value, self.is_in_collective = comm, 0, False

    def note(self, *call: Any) -> None:
        for each in call if self.comm.size > 1 else ():
            self.value = zlib.crc32(np.ascontiguousarray(each).view(np.uint8).data, self.value)

    @contextlib.contextmanager
    def collective(self, *call: Any) -> Iterator[None]:
        self.note(*call)
        self.is_in_collective = True
        self.compare(self.value)
        yield
        self.is_in_collective = False

    def compare(self, value: int) -> None:
        most, least = self.comm.max_of(value, -value)
        if most != -least or value == _FAILED:
            raise _Disagreement


class CheckedUpdates(Updates):
    """`is_saved` if the run has a checkpoint, which the rule's attributes must then fit."""

    def __init__(self, rule_class: type[Rule], context: RuleContext, is_saved: bool) -> None:
        self._option = f"--algorithm {context.state.parameters.algorithm}"
        self._checksum = context.agreement = _Checksum(context.ants.comm)
        self._is_saved = is_saved
        with context.ants.comm.sharing_errors():
            try:
                super().__init__(rule_class, context)
                for solution in solutions_in(context.state.rule_state):
                    admit(solution, context.prepared)
                vars(self.rule).update(context.state.rule_state)
                context.state.rule_state = vars(self.rule)
                self._note_outcome()
            except (Exception, SystemExit) as error:
                raise InputError(f"{self._option}: {with_its_line(error)}") from error

    @property
    def tau0(self) -> float:
        return self._tau0

    @property
    def tau_min(self) -> float:
        return self._tau_min

    def _note_outcome(self) -> None:
        levels = self.rule.tau0, self.rule.tau_min, self.rule.tau_max
        if not (LOWEST <= levels[0] <= HIGHEST and levels[1] <= levels[2] <= HIGHEST):
            shown = "τ0 = {:g}, τmin = {:g} and τmax = {:g}".format(*levels)
            raise InputError(f"{shown} must be above 0 and finite, and τmin no more than τmax")
        self._tau0, self._tau_min, _ = levels
        self._checksum.note(levels, *(encode(vars(self.rule)) if self._is_saved else ()))

    def _apply(self, step: Callable[[], None]) -> None:
        if self.failure:
            return
        cause, self.calls = None, self.calls + 1
        try:
            cause = self._attempt(step)
            self._checksum.compare(_FAILED if cause else self._checksum.value)
            self.calls += 1
        except _Disagreement:
            causes = self._checksum.comm.allgather(cause and with_its_line(cause))
            apart = _APART + _SAVED * self._is_saved
            self.failure = InputError(f"{self._option}: {next(filter(None, causes), apart)}")
            self.failure.__cause__ = cause
            self.context.pheromone.tau[:] = self._tau0  # An exchange may lead on to an iteration.
            self.context.pheromone.reweigh()

    def _attempt(self, step: Callable[[], None]) -> BaseException | None:
        try:
            step()
            if not np.isfinite(self.context.pheromone.tau).all():
                raise InputError("it has left trails that are not finite")
            self._note_outcome()
            highest = self.context.state.parameters.tau_max or HIGHEST
            self.context.pheromone.evaporate(1.0, self._tau_min, highest)  # It sets the weights.
        except (Exception, SystemExit) as error:
            if self._checksum.is_in_collective:  # A rank is lost, or others are still in there.
                raise
            return error
        return None
