"""What all exchange policies share. This class is the policy `none`."""

from dmacs.colony.colony import Colony
from dmacs.colony.parameters import Parameters
from dmacs.cooperation.adaptation import note_defeat
from dmacs.cooperation.groups import Team


class Exchange:
    """A policy, as one rank carries it out."""

    # Whether all colonies wait for each other at the iterations where `meet` is due.
    synchronous = False

    def __init__(self, team: Team, colony: Colony, every: int | None, adapt: bool) -> None:
        self.team, self.colony, self.every, self._adapt = team, colony, every, adapt

    def share(self, improved: bool) -> None:
        """Called by all ranks of the colony after each iteration."""

    def is_due(self) -> bool:
        """Tell whether the colonies meet before the next iteration."""
        return False

    def meet(self) -> None:
        """Called by all ranks of all colonies when a meeting is due."""

    def pump(self) -> None:
        """Keep messages moving. Called often, by each rank on its own."""

    def close(self) -> None:
        """Leave no message pending. Collective."""

    def lose_to(self, leader: Parameters) -> None:
        """Note that another colony is ahead."""
        if self._adapt:
            note_defeat(self.colony, leader)
