"""The options of a run: one table for the command line, config files and Python keywords."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from dmacs.colony.parameters import ALGORITHMS, LARGEST_EXPONENT, Parameters
from dmacs.run.options import values
from dmacs.run.options.values import FILE, POSITIVE, TEXT, ValueType, real, whole
from dmacs.run.registry import BUILT_IN_KINDS, CONSTRUCTIONS, POLICIES


class Option(NamedTuple):
    """What an option takes, and how `--help` shows it."""

    group: str
    type: ValueType
    metavar: str
    help: str


class _Group(NamedTuple):
    """Makes the fields of `Settings` for one heading of `--help`."""

    name: str

    def __call__(self, type: ValueType, metavar: str, help: str, default: Any = None) -> Any:
        option = Option(self.name, type, metavar, help)
        return dataclasses.field(default=default, metadata={"option": option})

    def choice(self, words: Iterable[str], help: str, default: str | None = None) -> Any:
        words = list(dict.fromkeys(words))
        return self(values.choice(words), "|".join(words), help, default)

    def flag(self, help: str) -> Any:
        return self(values.FLAG, "", help, False)


_input, _resume, _method, _parameter = map(_Group, ("Input", "Resume", "Method", "Parameters"))
_stop, _parallel, _config = map(_Group, ("Stop", "Parallel", "Config"))
_saving, _output, _python = map(_Group, ("Checkpoint", "Output", "Python"))
_FRACTION, _EXPONENT = real(0, 1), real(0, LARGEST_EXPONENT)
_LEVEL = real(1e-20, 1e20)
_ALGORITHMS = "|".join([*ALGORITHMS, "MODULE:NAME"])
_PROBLEMS = "|".join([*BUILT_IN_KINDS, "MODULE:NAME"])


@dataclass(frozen=True)
class Settings:
    """Valid options. None stands for one that was not given and has no fixed default."""

    problem: Any = _input(values.PROBLEM, _PROBLEMS, "What FILE holds.  [default: tsp]")
    index: int | None = _input(whole(0), "I", "Which of its instances, from 0.")
    metric: str | None = _input(
        TEXT, "NAME", "euclidean, great-circle, manhattan, chebyshev, or one of TSPLIB's."
    )
    layout: str | None = _input.choice(("points", "matrix", "legs"), "What a table holds.")
    columns: tuple[str, ...] | None = _input(
        values.NAMES, "A,B[,C]", "Its coordinates, legs or items: names, or numbers from 1."
    )
    id_column: str | None = _input(TEXT, "NAME", "The column of the ids, or none.")
    legs: str | None = _input.choice(
        ("one-way", "both-ways"), "How a leg goes that is given in only one direction."
    )
    no_route: float | str | None = _input(
        values.NUMBER_OR_NONE, "X|none", "The length that marks a forbidden leg, such as -1."
    )
    sheet: str | None = _input(TEXT, "NAME", "The sheet of a workbook.")
    skip_rows: int | None = _input(whole(0, 10**6), "N", "Leave out the first N lines.")
    decimal: str | None = _input.choice(("point", "comma"), "The decimal mark.")
    encoding: str | None = _input(TEXT, "NAME", "The text's encoding, such as cp1250.")
    capacity: float | None = _input(
        POSITIVE, "X", "The room in a bin or a knapsack, for a table of items."
    )
    open: bool = _input.flag("Find a path that does not return.")
    start: str | None = _input(TEXT, "ID", "The first city.")
    end: str | None = _input(TEXT, "ID", "The last city of an open path.")
    instance: Path | None = _resume(
        FILE, "FILE", "Where the file for --problem is now, if it has moved."
    )

    preset: str = _method.choice(
        ("dmacs", "best"), "The paper's algorithm, or the shortest tours that we can find.", "dmacs"
    )
    algorithm: str | None = _method(
        values.ALGORITHM, _ALGORITHMS, "The pheromone update rule.  [default: acs]"
    )
    construction: str | None = _method.choice(
        (name for family in CONSTRUCTIONS.values() for name in family),
        "How ranks move the ants.  [default: lockstep]",
    )
    local_search: str | None = _method.choice(
        ("3opt", "2opt", "lk", "own", "none"), "How each solution is improved.  [default: 3opt]"
    )
    recombine: bool = _method.flag("Cross each iteration's tours into one before the update.")
    initial: Any = _method(values.FILE_OR_IDS, "FILE", "Start from this solution.")
    lower_bound: bool = _method.flag("Report a cost that no solution is below.")
    checked: bool = _method.flag("Check a user's problem as it runs.")

    ants: int | None = _parameter(
        whole(1, 10**6), "M", "Ants in a colony.  [default: 8 per rank; focused: 4 per thread]"
    )
    alpha: float | None = _parameter(_EXPONENT, "X", "The weight of pheromone.  [default: 1]")
    beta: float | None = _parameter(_EXPONENT, "X", "The weight of closeness.  [default: 2]")
    q0: float | None = _parameter(_FRACTION, "X", "The chance of taking the best edge.  [acs: 0.9]")
    xi: float | None = _parameter(_FRACTION, "X", "Local decay.  [acs: 0.1, scaled]")
    rho: float | None = _parameter(_FRACTION, "X", "Global decay.  [acs: 0.1, scaled]")
    candidates: int | Literal["all"] | None = _parameter(
        whole(1, word="all"), "K|all", "Edges that an ant weighs at each city.  [default: 20]"
    )
    scaling: str | None = _parameter.choice(
        ("sqrt", "xi", "rho", "none"), "How xi and rho follow the ants.  [acs: sqrt]"
    )
    tau0: float | None = _parameter(_LEVEL, "X", "The trails' first level. A greedy tour lays 1.")
    tau_min: float | None = _parameter(real(0, 1e20), "X", "Their lowest level.")
    tau_max: float | None = _parameter(_LEVEL, "X", "Their highest level.")
    elitists: int | None = _parameter(
        whole(0, 10**6), "E", "The weight of the best solution.  [eas: the ants; ras: 6]"
    )
    seed: int = _parameter(whole(0), "N", "The random seed.", 1)

    iterations: int | None = _stop(whole(1), "N", "Stop after N iterations.")
    tours: int | None = _stop(whole(1), "N", "Stop once N solutions are built.")
    time_limit: float | None = _stop(POSITIVE, "SECONDS", "Stop after this much wall time.")
    target: float | None = _stop(real(), "COST", "Stop at this cost or better.")
    stall: int | None = _stop(whole(1), "N", "Stop after N iterations without a gain.")

    ranks: int | None = _parallel(whole(1, 10**5), "N", "Start N MPI ranks.")
    threads: int | str = _parallel(whole(1, 1024, "auto"), "T|auto", "Threads in each rank.", 1)
    device: str = _parallel(
        values.DEVICE, "cpu|opencl|opencl:INDEX", "Where ants are built and improved.", "cpu"
    )
    colonies: int | None = _parallel(
        whole(1, 10**5), "C", "Split the ranks into C colonies.  [default: 1]"
    )
    exchange: str = _parallel.choice(POLICIES, "How colonies cooperate.", "async")
    exchange_every: int | None = _parallel(
        whole(1), "N", "Iterations between exchanges.  [default: 16, or adaptive]"
    )
    adapt: bool = _parallel.flag("A lagging colony takes after the best one's parameters.")
    fault_tolerant: bool = _parallel.flag("Go on when ranks die. Needs Open MPI 5.")
    colony: tuple[dict, ...] = _config(values.TABLES, "", "Each colony's own parameters.", ())

    checkpoint: Path | None = _saving(FILE, "FILE.h5", "Save the run, periodically and at the end.")
    checkpoint_every: float | None = _saving(
        POSITIVE, "SECONDS", "The time between saves.  [default: 60]"
    )
    overwrite: bool = _saving.flag("Replace an existing checkpoint.")
    resume: bool = _saving.flag("If the checkpoint exists, continue its run.")

    output: Path | None = _output(
        FILE, "FILE", "Write the solution: .tour, .csv, .json or .geojson."
    )
    plot: Path | None = _output(FILE, "FILE", "Draw the result: .png, .svg or .pdf.")
    plot_ranks: bool = _output.flag("Colour the tour by owning rank.")
    plot_pheromone: Path | None = _output(FILE, "FILE", "Draw the trails: .png, .svg or .pdf.")
    history: Path | None = _output(FILE, "FILE.csv", "Write each improvement.")
    trace: Path | bool | None = _output(
        values.FILE_OR_FLAG, "FILE.csv", "Write each iteration's statistics."
    )
    quiet: bool = _output.flag("Show no progress.")

    keep_pheromone: bool = _python.flag("Give the result the trails.")

    @property
    def wants_pheromone(self) -> bool:
        return bool(self.keep_pheromone or self.plot_pheromone)

    @property
    def wants_device(self) -> bool:
        return self.device != "cpu"

    def given(self, names: Iterable[str]) -> dict[str, Any]:
        """Return those of some options that have a value."""
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    def given_parameters(self, colony: int) -> dict[str, Any]:
        """Return what the user has set for a colony. Colonies take the tables in turn."""
        own = self.colony[colony % len(self.colony)] if self.colony else {}
        return self.given(PARAMETERS) | own


OPTIONS: dict[str, Option] = {
    field.name: field.metadata["option"] for field in dataclasses.fields(Settings)
}


def options_in(*groups: str) -> list[str]:
    return [name for name, option in OPTIONS.items() if option.group in groups]


def flag_of(name: str) -> str:
    """Return an option's spelling on the command line, if it has one."""
    return name if name in PYTHON_OPTIONS else "--" + name.replace("_", "-")


PARAMETERS = [field.name for field in dataclasses.fields(Parameters)]
INPUT_OPTIONS, STOP_OPTIONS = options_in("Input"), options_in("Stop")
SOLVE_OPTIONS = [name for name in OPTIONS if name not in options_in("Resume", "Config", "Python")]
PYTHON_OPTIONS = options_in("Python")
RESUME_OPTIONS = options_in("Resume", "Stop", "Parallel", "Checkpoint", "Output")
RESUME_OPTIONS.remove("resume")
RESUME_OPTIONS += ["problem", "algorithm", "lower_bound", "checked"]
# A checkpoint keeps these and the parameters. It has no path, so it never decides what is written.
SAVED_OPTIONS = ["preset", "seed", "checkpoint_every", "exchange", "exchange_every", "adapt"]
SAVED_OPTIONS += ["lower_bound", *STOP_OPTIONS]
