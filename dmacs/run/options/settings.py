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
from dmacs.files.reading import read_text
from dmacs.run.options.combinations import check_parameters, check_settings
from dmacs.run.options.values import (
    Choice,
    File,
    FileOrIds,
    Flag,
    Kind,
    Names,
    ProblemName,
    Real,
    Tables,
    Text,
    Whole,
)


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


def _free_choice(group: str, words: str, help: str) -> Any:
    """An option whose default depends on others."""
    return _option(group, Choice(tuple(words.split("|"))), words, help)


PARAMETERS = [field.name for field in dataclasses.fields(Parameters)]
_FRACTION = Real(0, 1)
_EXPONENT = Real(0, LARGEST_EXPONENT)


@dataclass(frozen=True)
class Settings:
    """Valid options. None stands for one that was not given and has no fixed default."""

    problem: Any = _option(
        "Input",
        ProblemName(),
        "tsp|binpacking|knapsack|MODULE:NAME",
        "What FILE holds.  [default: tsp]",
    )
    index: int | None = _option("Input", Whole(0), "I", "Which of its instances, from 0.")
    metric: str | None = _option(
        "Input",
        Text(),
        "NAME",
        "euclidean, great-circle, manhattan, chebyshev, or one of TSPLIB's.",
    )
    layout: str | None = _free_choice("Input", "points|matrix", "What a table holds.")
    columns: tuple[str, ...] | None = _option(
        "Input", Names(), "X,Y[,Z]", "The columns of the coordinates: names, or numbers from 1."
    )
    id_column: str | None = _option("Input", Text(), "NAME", "The column of the ids.")
    decimal: str | None = _free_choice("Input", "point|comma", "The decimal mark.")
    encoding: str | None = _option("Input", Text(), "NAME", "The text's encoding, such as cp1250.")
    capacity: float | None = _option(
        "Input", Real(0, above_least=True), "X", "The size of a bin, for a table of sizes."
    )
    open: bool = _option("Input", Flag(), "", "Find a path that does not return.", False)
    start: str | None = _option("Input", Text(), "ID", "The first city.")
    end: str | None = _option("Input", Text(), "ID", "The last city of an open path.")
    instance: Path | None = _option(
        "Resume", File(), "FILE", "Where the file for --problem is now, if it has moved."
    )

    preset: str = _choice(
        "Method", "dmacs|best", "The paper's algorithm, or the shortest tours that we can find."
    )
    algorithm: str | None = _free_choice(
        "Method", "|".join(EVAPORATION), "The pheromone update rule.  [default: acs]"
    )
    construction: str | None = _free_choice(
        "Method",
        "lockstep|runahead|replicated|focused|split",
        "How ranks move the ants.  [default: lockstep]",
    )
    local_search: str | None = _free_choice(
        "Method", "3opt|2opt|lk|own|none", "How each solution is improved.  [default: 3opt]"
    )
    initial: Path | tuple[Any, ...] | None = _option(
        "Method", FileOrIds(), "TOUR", "Start from this tour."
    )
    lower_bound: bool = _option("Method", Flag(), "", "Prove how short a tour can be.", False)
    checked: bool = _option("Method", Flag(), "", "Check a user's problem as it runs.", False)

    ants: int | None = _option(
        "Parameters", Whole(1, 10**6), "M", "Ants in a colony.  [default: 8 per rank; focused: 2]"
    )
    alpha: float | None = _option(
        "Parameters", _EXPONENT, "X", "The weight of pheromone.  [default: 1]"
    )
    beta: float | None = _option(
        "Parameters", _EXPONENT, "X", "The weight of closeness.  [default: 2]"
    )
    q0: float | None = _option(
        "Parameters", _FRACTION, "X", "The chance of taking the best edge.  [acs: 0.9]"
    )
    xi: float | None = _option("Parameters", _FRACTION, "X", "Local decay.  [acs: 0.1, scaled]")
    rho: float | None = _option("Parameters", _FRACTION, "X", "Global decay.  [acs: 0.1, scaled]")
    candidates: int | Literal["all"] | None = _option(
        "Parameters",
        Whole(1, word="all"),
        "K|all",
        "Edges that an ant weighs at each city.  [default: 20]",
    )
    scaling: str | None = _free_choice(
        "Parameters", "sqrt|xi|rho|none", "How xi and rho follow the ants.  [acs: sqrt]"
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

    output: Path | None = _option(
        "Output", File(), "FILE", "Write the solution: .tour, .csv, .json or .geojson."
    )
    plot: Path | None = _option("Output", File(), "FILE", "Draw the result: .png, .svg or .pdf.")
    plot_ranks: bool = _option("Output", Flag(), "", "Colour the tour by owning rank.", False)
    history: Path | None = _option("Output", File(), "FILE.csv", "Write each improvement.")
    quiet: bool = _option("Output", Flag(), "", "Show no progress.", False)

    def __post_init__(self) -> None:
        check_settings(self)
        if self.problem in (None, "tsp") and self.algorithm:  # Refuse early what can be.
            check_parameters(self.parameters(1))

    def to_save(self) -> dict[str, Any]:
        """Return the options that a checkpoint keeps, apart from the colonies' parameters."""
        return {name: value for name in SAVED_OPTIONS if (value := getattr(self, name)) is not None}

    def parameters(
        self, ranks: int, colony: int = 0, usual: Mapping[str, Any] | None = None, threads: int = 1
    ) -> Parameters:
        """Return the parameters of a colony on `ranks` ranks. Colonies take the tables in turn.

        `usual` takes the preset's place for a problem that is not a tour.
        """
        preset = {"construction": "focused"} if self.preset == "best" else {}
        given = {name: value for name in PARAMETERS if (value := getattr(self, name)) is not None}
        own = self.colony[colony % len(self.colony)] if self.colony else {}
        if given.get("construction", own.get("construction")) and preset:
            preset["local_search"] = "lk"
        return complete({**(preset if usual is None else usual), **given, **own}, ranks, threads)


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
    "lower_bound",
    *STOP_OPTIONS,
]
RESUMABLE = (
    "Stop",
    "Parallel",
    "Checkpoint",
    "Output",
    "Resume",
    "problem",
    "lower_bound",
    "checked",
)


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
        values["colony"] = tuple(map(checked_parameters, values["colony"]))
    return values


def checked_parameters(table: Mapping[str, Any]) -> dict[str, Any]:
    """Return a table that may set only a colony's parameters."""
    for key in table:
        if str(key).replace("-", "_") not in PARAMETERS:
            raise InputError(f"a colony cannot set {key!r}, only {', '.join(PARAMETERS)}")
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
