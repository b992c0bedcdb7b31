"""González's Algorithm 2: a new best solution goes out at once, and nobody waits.

At most one is under way to each colony. While it is, newer ones replace each other in a single
slot, so a slow or paused receiver costs the sender neither time nor memory.
"""

from typing import NamedTuple

import numpy as np

from dmacs.colony.colony import Colony
from dmacs.colony.parameters import Parameters
from dmacs.cooperation.groups import Groups
from dmacs.cooperation.migration import Migration
from dmacs.cooperation.policy import Policy


class BestSolutionMessage(NamedTuple):
    objective: int
    solution: np.ndarray
    parameters: Parameters


class Asynchronous(Policy):
    """The leaders send to each other, and each passes what it receives on to its colony."""

    is_repeatable = False
    mixes_populations = True

    def __init__(self, groups: Groups, colony: Colony, every: int | None, adapt: bool) -> None:
        super().__init__(groups, colony, every, adapt)
        self._mailbox = groups.world.mailbox()
        self._peers = [ranks[0] for ranks in groups.members if groups.world.rank not in ranks]
        self._unsent: dict[int, BestSolutionMessage] = {}
        self._received: BestSolutionMessage | None = None
        self._must_announce = False
        self._migration = Migration(groups, colony) if colony.options.mixed_colonies > 1 else None
        if colony.state.iteration:  # What was under way when the run was saved is lost.
            self._announce()

    def after_iteration(self, improved: bool) -> None:
        state = self.colony.state
        if self._migration:
            self._migration.after_iteration()
        self.poll()
        received, self._received = self._received, None
        useful = received and (received.objective < state.objective or self.colony.merges_solutions)
        if message := self.groups.colony.bcast(received if useful else None):
            behind = message.objective < state.objective
            self.colony.adopt(message.solution, message.objective)
            if behind:
                self.note_behind(message.parameters)
            self._must_announce = state.objective < message.objective
        elif improved:
            state.times_behind, self._must_announce = 0, True
        if self._must_announce:
            self._announce()

    def poll(self) -> None:
        if self._migration:
            self._migration.poll()
        for message in self._mailbox.receive():
            if self._received is None or message.objective < self._received.objective:
                self._received = message
        for peer in [peer for peer in self._unsent if self._mailbox.is_delivered(peer)]:
            self._mailbox.send(self._unsent.pop(peer), peer)

    def close(self) -> None:
        self._mailbox.close()
        if self._migration:
            self._migration.close()

    def _announce(self) -> None:
        self._must_announce = False
        if self.groups.is_leader:
            state = self.colony.state
            message = BestSolutionMessage(state.objective, state.solution, state.parameters)
            self._unsent = dict.fromkeys(self._peers, message)
            self.poll()
