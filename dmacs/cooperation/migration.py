"""Making one population of those of several colonies, although nobody waits.

After each iteration a rank sends half of its ants' solutions to one rank of another colony, which
crosses its own with them. They are of use only at about the same step of the same round. So a
colony that learns of a later round, and has no population of its own just then, starts that round.
"""

from typing import NamedTuple

import numpy as np

from dmacs.colony.colony import Colony
from dmacs.compiled.streams import stream_key
from dmacs.cooperation.groups import Groups

_STEPS_APART = 4


class Migrants(NamedTuple):
    round_number: int
    round_step: int
    solutions: np.ndarray


class Migration:
    """One rank's part. Making one is collective."""

    def __init__(self, groups: Groups, colony: Colony) -> None:
        self._groups, self._colony, self._mailbox = groups, colony, groups.world.mailbox()
        self._arrived: Migrants | None = None
        self._latest_round = 0

    def after_iteration(self) -> None:
        """Collective over the colony."""
        colony, state = self._colony, self._colony.state
        self._send()
        self.poll()
        (latest,) = colony.comm.max_of(self._latest_round)
        if latest > state.round_number and not state.kept_solutions:
            state.round_number = latest
            colony.restart_round()
        arrived, self._arrived = self._arrived, None
        colony.migrants = arrived.solutions if arrived and self._is_of_use(arrived) else None

    def poll(self) -> None:
        for migrants in self._mailbox.receive():
            self._latest_round = max(self._latest_round, migrants.round_number)
            if self._is_of_use(migrants):
                self._arrived = migrants

    def close(self) -> None:
        self._mailbox.close()

    def _is_of_use(self, migrants: Migrants) -> bool:
        state = self._colony.state
        is_near = abs(migrants.round_step - state.round_step) <= _STEPS_APART
        return is_near and migrants.round_number == state.round_number

    def _send(self) -> None:
        """All colonies at one step send equally far ahead, so each gets one message."""
        groups, state, population = self._groups, self._colony.state, self._colony.population
        ahead = 1 + stream_key(state.round_number, state.round_step) % (len(groups.members) - 1)
        ranks = groups.members[(groups.index + ahead) % len(groups.members)]
        peer = ranks[groups.colony.rank % len(ranks)]
        if population.size and self._mailbox.is_delivered(peer):
            half = population.reshape(-1, population.shape[2])[state.round_step % 2 :: 2]
            self._mailbox.send(Migrants(state.round_number, state.round_step, half), peer)
