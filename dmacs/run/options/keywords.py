"""The options as typed Python keywords. A test holds their names and types to `settings.py`.

None stands for an option that is not given. Names from `run/registry.py` are checked at run time.
"""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict

from numpy.typing import ArrayLike

from dmacs.colony.rule import Rule
from dmacs.problem.instance import Instance

FileName = str | os.PathLike[str]


class ReadKeywords(TypedDict, total=False):
    """Besides `problem` and `capacity`, which decide what is returned."""

    index: int | None
    metric: str | None
    layout: Literal["points", "matrix", "legs"] | None
    columns: str | Sequence[str | int] | None
    id_column: str | int | None
    legs: Literal["one-way", "both-ways"] | None
    no_route: float | Literal["none"] | None
    sheet: str | int | None
    skip_rows: int | None
    decimal: Literal["point", "comma"] | None
    encoding: str | None
    open: bool | None
    start: str | int | None
    end: str | int | None


class _RunKeywords(TypedDict, total=False):
    problem: str | Instance | None
    algorithm: str | type[Rule] | None
    lower_bound: bool | None
    checked: bool | None
    iterations: int | None
    tours: int | None
    time_limit: float | None
    target: float | None
    stall: int | None
    ranks: int | None
    threads: int | Literal["auto"] | None
    device: Literal["cpu", "opencl"] | str | None
    colonies: int | None
    exchange: str | None
    exchange_every: int | None
    adapt: bool | None
    fault_tolerant: bool | None
    checkpoint_every: float | None
    overwrite: bool | None
    output: FileName | None
    plot: FileName | None
    plot_ranks: bool | None
    plot_pheromone: FileName | None
    keep_pheromone: bool | None
    history: FileName | None
    trace: FileName | bool | None
    quiet: bool | None


class ResumeKeywords(_RunKeywords, total=False):
    instance: FileName | None


class SolveKeywords(ReadKeywords, _RunKeywords, total=False):
    capacity: float | None
    preset: Literal["dmacs", "best"] | None
    construction: str | None
    local_search: Literal["3opt", "2opt", "lk", "own", "none"] | None
    recombine: bool | None
    initial: FileName | ArrayLike | None
    ants: int | None
    alpha: float | None
    beta: float | None
    q0: float | None
    xi: float | None
    rho: float | None
    candidates: int | Literal["all"] | None
    scaling: Literal["sqrt", "xi", "rho", "none"] | None
    tau0: float | None
    tau_min: float | None
    tau_max: float | None
    elitists: int | None
    seed: int | None
    colony: Sequence[Mapping[str, Any]] | None
    checkpoint: FileName | None
    resume: bool | None
    config: FileName | None
