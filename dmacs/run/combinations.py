"""The combinations of options that make no sense. They are refused here and nowhere else."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from dmacs.colony.parameters import Parameters
from dmacs.errors import InputError

if TYPE_CHECKING:
    from dmacs.run.settings import Settings

_TRADING_TRAILS = ("pheromone", "hypercube", "fitness", "dissimilarity")


def _refuse(cases: Sequence[tuple[object, str]]) -> None:
    for wrong, message in cases:
        if wrong:
            raise InputError(message)


def check_settings(settings: Settings) -> None:
    """Raise on options that contradict each other."""
    meets = settings.exchange not in ("async", "none")
    _refuse(
        [
            (
                settings.checkpoint_every and not settings.checkpoint,
                "--checkpoint-every needs --checkpoint",
            ),
            (
                settings.exchange_every and not meets,
                f"--exchange-every has no meaning for --exchange {settings.exchange}",
            ),
            (
                settings.adapt and settings.exchange == "none",
                "--adapt needs colonies that exchange, not --exchange none",
            ),
        ]
    )


def check_parameters(given: Parameters) -> None:
    """Raise on a colony whose parameters contradict each other."""
    other = given.algorithm != "acs"
    _refuse(
        [
            (
                other and given.xi,
                f"--xi has no meaning for {given.algorithm}: only acs has a local update",
            ),
            (
                other and given.scaling != "none",
                f"--scaling has no meaning for {given.algorithm}: it is for acs",
            ),
            (other and given.rho < 1e-9, f"--rho must be above 0 for {given.algorithm}"),
        ]
    )


def check_colonies(settings: Settings, colonies: Sequence[Parameters], ranks: int) -> None:
    """Raise on colonies that do not fit the ranks or each other."""
    count, kinds = settings.colonies or 1, {(each.algorithm, each.candidates) for each in colonies}
    _refuse(
        [
            (
                count > ranks,
                f"{count} colonies need at least {count} ranks, not {ranks}: add --ranks {count}",
            ),
            (
                count > 1 and len(kinds) > 1 and settings.exchange in _TRADING_TRAILS,
                f"--exchange {settings.exchange} trades trails, so all colonies need the same "
                "algorithm and candidates",
            ),
        ]
    )
