"""What all exchange policies share. This class is the policy `none`."""

from dmacs.colony.colony import Colony
from dmacs.colony.parameters import Parameters
from dmacs.cooperation.adaptation import adapt_to_leader
from dmacs.cooperation.groups import Groups


class Policy:
    """A policy, as one rank carries it out."""

    # Whether all colonies wait for each other at the iterations where `exchange` is due.
    synchronous = False
    transfers_trails = False  # if so, they must mean the same in all colonies
    is_repeatable = True  # if not, only the clock orders what the colonies have found

    def __init__(self, groups: Groups, colony: Colony, every: int | None, adapt: bool) -> None:
        self.groups, self.colony, self.every, self._adapt = groups, colony, every, adapt

    def after_iteration(self, improved: bool) -> None:
        """Called by all ranks of the colony after each iteration."""

    def is_due(self) -> bool:
        """Tell whether the colonies exchange before the next iteration."""
        return False

    def exchange(self) -> None:
        """Called by all ranks of all colonies when an exchange is due."""

    def poll(self) -> None:
        """Keep messages moving. Called often, by each rank on its own."""

    def close(self) -> None:
        """Leave no message pending. Collective."""

    def note_behind(self, leader: Parameters) -> None:
        """Note that another colony is ahead."""
        if self._adapt:
            adapt_to_leader(self.colony, leader)
