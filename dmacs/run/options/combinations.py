"""The combinations of options that make no sense. They are refused here and nowhere else."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from dmacs.colony.parameters import Parameters
from dmacs.errors import InputError

if TYPE_CHECKING:
    from dmacs.run.options.settings import Settings

_TRADING_TRAILS = ("pheromone", "hypercube", "fitness", "dissimilarity")
_FOR_FILES = {
    **dict.fromkeys(("metric", "layout", "id_column"), ("tsp",)),
    **dict.fromkeys(("columns", "decimal"), ("tsp", "binpacking")),
    **dict.fromkeys(("index", "encoding"), ("tsp", "binpacking", "knapsack")),
    "capacity": ("binpacking",),
}
_MEANT_FOR = {
    **_FOR_FILES,
    **dict.fromkeys(("open", "start", "end", "initial", "candidates", "plot_ranks"), ("tsp",)),
    "lower_bound": ("tsp", "binpacking"),
    "checked": ("custom", "binpacking", "knapsack"),
    "instance": ("resumed",),
}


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
            (settings.plot_ranks and not settings.plot, "--plot-ranks needs --plot"),
            (
                settings.adapt and settings.exchange == "none",
                "--adapt needs colonies that exchange, not --exchange none",
            ),
        ]
    )


def check_input(settings: Settings, kind: str, from_file: bool) -> None:
    """Raise on an option that this kind of problem, or this way of giving it, has no use for."""
    for name, kinds in _MEANT_FOR.items():
        flag, value = "--" + name.replace("_", "-"), getattr(settings, name)
        if value is not None and value is not False:
            _refuse(
                [
                    (
                        kind not in kinds,
                        f"{flag} is for {' and '.join(kinds)} problems, not {kind}",
                    ),
                    (name in _FOR_FILES and not from_file, f"{flag} is for reading a file"),
                ]
            )


def check_method(given: Parameters, kind: str) -> None:
    """Raise on a construction or a local search that is for another kind of problem."""
    is_tour = kind == "tsp"
    for flag, value, shared, others in (
        ("--construction", given.construction, "replicated", "split"),
        ("--local-search", given.local_search, "none", "own"),
    ):
        if is_tour and value == others:
            raise InputError(f"{flag} {value} is for problems built on the protocol, not for tours")
        if not is_tour and value not in (shared, others):
            raise InputError(f"{flag} {value} is for tours: use {shared} or {others}")


def check_parameters(given: Parameters) -> None:
    """Raise on a colony whose parameters contradict each other."""
    other, focused = given.algorithm != "acs", given.construction == "focused"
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
            (focused and other, f"focused ants follow acs, not --algorithm {given.algorithm}"),
            (focused and given.local_search == "none", "focused ants need a local search"),
            (other and given.rho < 1e-9, f"--rho must be above 0 for {given.algorithm}"),
        ]
    )


def check_colonies(settings: Settings, colonies: Sequence[Parameters], ranks: int) -> None:
    """Raise on colonies that do not fit the ranks or each other."""
    count = settings.colonies or 1
    kinds = {(c.algorithm, c.candidates, c.construction == "focused") for c in colonies}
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
