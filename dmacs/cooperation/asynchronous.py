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

_MOST_MERGED = 4  # after an iteration, the best first. The others' senders keep their gains.


class BestSolutionMessage(NamedTuple):
    objective: int
    solution: np.ndarray
    parameters: Parameters
    sender: int


class Asynchronous(Policy):
    """The leaders send to each other, and each passes what it receives on to its colony."""

    is_repeatable = False
    mixes_populations = True

    def __init__(self, groups: Groups, colony: Colony, every: int | None, adapt: bool) -> None:
        super().__init__(groups, colony, every, adapt)
        self._mailbox = groups.world.mailbox()
        self._peers = [ranks[0] for ranks in groups.members if groups.world.rank not in ranks]
        self._unsent: dict[int, BestSolutionMessage] = {}
        self._received: list[BestSolutionMessage] = []
        self._migration = Migration(groups, colony) if colony.options.mixed_ants else None
        if colony.state.iteration:  # What was under way when the run was saved is lost.
            self._announce()

    def after_iteration(self, improved: bool) -> None:
        state = self.colony.state
        if self._migration:
            self._migration.after_iteration()
        self.poll()
        before, messages = state.objective, self.groups.colony.bcast(self._take_useful())
        for message in messages:
            self.colony.adopt(message.solution, message.objective)
        if messages and messages[0].objective < before:
            self.note_behind(messages[0].parameters)
        elif improved:
            state.times_behind = 0
        is_news = all(state.objective < message.objective for message in messages)
        if is_news and (improved or state.objective < before):
            self._announce()

    def _take_useful(self) -> list[BestSolutionMessage]:
        if self.colony.is_in_generations:
            return []
        self._keep_best(self._received)
        received, self._received = self._received, []
        own, merges = self.colony.state.objective, self.colony.merges_solutions
        return [message for message in received if merges or message.objective < own]

    def _keep_best(self, messages: list[BestSolutionMessage]) -> None:
        """Keep the best that are not like the colony's own, at most one from each colony."""
        own, merges = self.colony.state.objective, self.colony.merges_solutions
        kept: dict[int, BestSolutionMessage] = {}
        for message in sorted(messages, key=lambda message: message.objective):
            if message.objective != own:
                kept.setdefault(message.sender, message)
        self._received = list(kept.values())[: _MOST_MERGED if merges else 1]

    def poll(self) -> None:
        if self._migration:
            self._migration.poll()
        if arrived := self._mailbox.receive():
            self._keep_best(self._received + arrived)
        for peer in [peer for peer in self._unsent if self._mailbox.is_delivered(peer)]:
            self._mailbox.send(self._unsent.pop(peer), peer)

    def close(self) -> None:
        self._mailbox.close()
        if self._migration:
            self._migration.close()

    def _announce(self) -> None:
        if self.groups.is_leader:
            state = self.colony.state
            message = BestSolutionMessage(
                state.objective, state.solution, state.parameters, self.groups.index
            )
            self._unsent = dict.fromkeys(self._peers, message)
            self.poll()
