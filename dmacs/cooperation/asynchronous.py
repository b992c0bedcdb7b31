"""González's Algorithm 2: a new best tour goes out at once, and nobody waits.

At most one tour is under way to each colony. While it is, newer ones replace each other in a single
slot, so a slow or paused receiver costs the sender neither time nor memory.
"""

from typing import NamedTuple

import numpy as np

from dmacs.colony.colony import Colony
from dmacs.colony.parameters import Parameters
from dmacs.cooperation.exchange import Exchange
from dmacs.cooperation.groups import Team


class News(NamedTuple):
    """A colony's new best tour."""

    length: int
    tour: np.ndarray
    parameters: Parameters


class Asynchronous(Exchange):
    """The leaders talk to each other, and each passes what it hears on to its colony."""

    def __init__(self, team: Team, colony: Colony, every: int | None, adapt: bool) -> None:
        super().__init__(team, colony, every, adapt)
        self._mailbox = team.world.mailbox()
        self._peers = [ranks[0] for ranks in team.members if team.world.rank not in ranks]
        self._owed: dict[int, News] = {}
        self._heard: News | None = None
        self._has_news = False
        if colony.state.iteration:  # What was under way when the run was saved is lost.
            self._announce()

    def share(self, improved: bool) -> None:
        state = self.colony.state
        self.pump()
        heard, self._heard = self._heard, None
        useful = heard and (heard.length < state.length or self.colony.merges)
        if news := self.team.colony.bcast(heard if useful else None):
            behind = news.length < state.length
            self.colony.adopt(news.tour, news.length)
            if behind:
                self.lose_to(news.parameters)
            self._has_news = state.length < news.length
        elif improved:
            state.defeats, self._has_news = 0, True
        if self._has_news and state.iteration % self.colony.pace == 0:
            self._announce()

    def pump(self) -> None:
        for news in self._mailbox.receive():
            if self._heard is None or news.length < self._heard.length:
                self._heard = news
        for peer in [peer for peer in self._owed if self._mailbox.is_delivered(peer)]:
            self._mailbox.send(self._owed.pop(peer), peer)

    def close(self) -> None:
        self._mailbox.close()

    def _announce(self) -> None:
        self._has_news = False
        if self.team.leads:
            state = self.colony.state
            self._owed = dict.fromkeys(
                self._peers, News(state.length, state.tour, state.parameters)
            )
            self.pump()
