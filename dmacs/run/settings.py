"""The options of a run: one table for the command line, config files and Python keywords."""

import dataclasses
import difflib
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from dmacs.colony.parameters import EVAPORATION, LARGEST_EXPONENT, Parameters, complete
from dmacs.errors import InputError
from dmacs.formats.files import read_text
from dmacs.run.combinations import check_parameters, check_settings
from dmacs.run.kinds import Choice, File, Flag, Kind, Real, Tables, Whole


class Option(NamedTuple):
    """What an option takes, and how `--help` shows it."""

    group: str
    kind: Kind
    metavar: str
    help: str


def _option(group: str, kind: Kind, metavar: str, help: str, default: Any = None) -> Any:
    return dataclasses.field(
        default=default, metadata={"option": Option(group, kind, metavar, help)}
    )


def _choice(group: str, words: str, help: str) -> Any:
    """An option whose default is the first of its words."""
    choices = tuple(words.split("|"))
    return _option(group, Choice(choices), words, help, choices[0])


_PARAMETERS = [field.name for field in dataclasses.fields(Parameters)]
_SCALINGS = ("sqrt", "xi", "rho", "none")
_FRACTION = Real(0, 1)
_EXPONENT = Real(0, LARGEST_EXPONENT)


@dataclass(frozen=True)
class Settings:
    """Valid options. None stands for one that was not given and has no fixed default."""

    preset: str = _choice("Method", "dmacs", "The paper's algorithm and parameters.")
    algorithm: str = _choice("Method", "|".join(EVAPORATION), "The pheromone update rule.")
    construction: str = _choice(
        "Method", "lockstep|runahead|replicated", "How ranks move the ants."
    )
    local_search: str = _choice("Method", "3opt|2opt|none", "How each tour is improved.")

    ants: int | None = _option(
        "Parameters", Whole(1, 10**6), "M", "Ants in a colony.  [default: 8 per rank]"
    )
    alpha: float = _option("Parameters", _EXPONENT, "X", "The weight of pheromone.", 1.0)
    beta: float = _option("Parameters", _EXPONENT, "X", "The weight of closeness.", 2.0)
    q0: float | None = _option(
        "Parameters", _FRACTION, "X", "The chance of taking the best edge.  [acs: 0.9]"
    )
    xi: float | None = _option("Parameters", _FRACTION, "X", "Local decay.  [acs: 0.1, scaled]")
    rho: float | None = _option("Parameters", _FRACTION, "X", "Global decay.  [acs: 0.1, scaled]")
    candidates: int | Literal["all"] = _option(
        "Parameters", Whole(1, word="all"), "K|all", "Edges that an ant weighs at each city.", 20
    )
    scaling: str | None = _option(
        "Parameters",
        Choice(_SCALINGS),
        "|".join(_SCALINGS),
        "How xi and rho follow the ants.  [acs: sqrt]",
    )
    seed: int = _option("Parameters", Whole(0), "N", "The random seed.", 1)

    iterations: int | None = _option("Stop", Whole(1), "N", "Stop after N iterations.")
    tours: int | None = _option("Stop", Whole(1), "N", "Stop once N tours are built.")
    time_limit: float | None = _option(
        "Stop", Real(0, above_least=True), "SECONDS", "Stop after this much wall time."
    )
    target: float | None = _option("Stop", Real(), "COST", "Stop at this cost or better.")
    stall: int | None = _option("Stop", Whole(1), "N", "Stop after N iterations without a gain.")

    ranks: int | None = _option("Parallel", Whole(1, 10**5), "N", "Start N MPI ranks.")
    threads: int | Literal["auto"] = _option(
        "Parallel", Whole(1, 1024, "auto"), "T|auto", "Threads in each rank.", 1
    )
    colonies: int | None = _option(
        "Parallel", Whole(1, 10**5), "C", "Split the ranks into C colonies.  [default: 1]"
    )
    exchange: str = _choice(
        "Parallel",
        "async|sync|none|pheromone|hypercube|fitness|dissimilarity",
        "How colonies cooperate.",
    )
    exchange_every: int | None = _option(
        "Parallel", Whole(1), "N", "Iterations between exchanges.  [default: 16, or adaptive]"
    )
    adapt: bool = _option(
        "Parallel", Flag(), "", "A lagging colony takes after the leader's parameters.", False
    )
    fault_tolerant: bool = _option(
        "Parallel", Flag(), "", "Go on when ranks die. Needs Open MPI 5.", False
    )
    colony: tuple[dict[str, Any], ...] = _option(
        "Config", Tables(), "", "Each colony's own parameters.", ()
    )

    checkpoint: Path | None = _option(
        "Checkpoint", File(), "FILE.h5", "Save the run, periodically and at the end."
    )
    checkpoint_every: float | None = _option(
        "Checkpoint", Real(0, above_least=True), "SECONDS", "The time between saves.  [default: 60]"
    )
    overwrite: bool = _option("Checkpoint", Flag(), "", "Replace an existing checkpoint.", False)

    output: Path | None = _option("Output", File(), "FILE", "Write the solution: .tour or .json.")
    history: Path | None = _option("Output", File(), "FILE.csv", "Write each improvement.")
    quiet: bool = _option("Output", Flag(), "", "Show no progress.", False)

    def __post_init__(self) -> None:
        check_settings(self)
        for colony in range(len(self.colony) or 1):
            check_parameters(self.parameters(1, colony))

    def to_save(self) -> dict[str, Any]:
        """Return the options that a checkpoint keeps, apart from the colonies' parameters."""
        return {name: value for name in SAVED_OPTIONS if (value := getattr(self, name)) is not None}

    def parameters(self, ranks: int, colony: int = 0) -> Parameters:
        """Return the parameters of a colony on `ranks` ranks. Colonies take the tables in turn."""
        given = {name: value for name in _PARAMETERS if (value := getattr(self, name)) is not None}
        return complete(
            given | (self.colony[colony % len(self.colony)] if self.colony else {}), ranks
        )


OPTIONS: dict[str, Option] = {
    field.name: field.metadata["option"] for field in dataclasses.fields(Settings)
}


STOP_OPTIONS = [name for name, option in OPTIONS.items() if option.group == "Stop"]
# No path is among these: a checkpoint never decides which files get written.
SAVED_OPTIONS = [
    "preset",
    "seed",
    "checkpoint_every",
    "exchange",
    "exchange_every",
    "adapt",
    *STOP_OPTIONS,
]
RESUME_GROUPS = ("Stop", "Parallel", "Checkpoint", "Output")


def flag_of(name: str) -> str:
    """Return an option's spelling on the command line."""
    return "--" + name.replace("_", "-")


def checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that are not None, each in its own type, or raise on the first bad one."""
    values = {}
    for key, value in given.items():
        name = key.replace("-", "_")
        if name not in OPTIONS:
            hints = [
                f": did you mean {hint}?" for hint in difflib.get_close_matches(name, OPTIONS, 1)
            ]
            raise InputError(f"unknown option {key!r}{''.join(hints)}")
        if value is not None:
            values[name] = OPTIONS[name].kind.accept(value)
            if values[name] is None:
                wanted = OPTIONS[name].kind.wanted
                raise InputError(f"{flag_of(name)} must be {wanted}, not {value!r}")
    if "colony" in values:
        values["colony"] = tuple(map(_checked_colony, values["colony"]))
    return values


def _checked_colony(table: Mapping[str, Any]) -> dict[str, Any]:
    for key in table:
        if str(key).replace("-", "_") not in _PARAMETERS:
            raise InputError(f"a colony cannot set {key!r}, only {', '.join(_PARAMETERS)}")
    return checked(table)


def with_config(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the checked options, over those in the file that `config` names."""
    given = dict(options)
    config = given.pop("config", None)
    flags = checked(given)
    filed = {} if config is None else _read_config(config)
    for table in filed.get("colony", ()):
        table.update({name: flags[name] for name in table if name in flags})
    return filed | flags


def make_settings(options: Mapping[str, Any], defaults: Mapping[str, Any] = {}) -> Settings:
    """Combine options over their config file, and both over `defaults`."""
    return Settings(**{**defaults, **with_config(options)})


def _read_config(name: Any) -> dict[str, Any]:
    if (path := File().accept(name)) is None:
        raise InputError(f"--config must be a file name, not {name!r}")
    text = read_text(path)
    try:
        return checked(tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
