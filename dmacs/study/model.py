"""A cost model of one colony that builds whole tours.

An iteration costs: the busiest rank's moves; the collectives; local search on the rank with the
most tours; and the update.
"""

import dataclasses
import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

import numpy as np

from dmacs.colony.colony import RunOptions
from dmacs.colony.parameters import Parameters
from dmacs.problem.construction import Construction, Load, RunShape
from dmacs.problem.instance import Instance
from dmacs.run.registry import construction_named, kind_named
from dmacs.study.runner import Record

# Before there are trails, building and improving a tour takes this many times the later time.
_FIRST_ITERATION = 3.0
# The imbalance of a study that has run on one rank only.
_USUAL_IMBALANCE = 0.1


class Machine(NamedTuple):
    """What is projected onto. The defaults are round figures for an InfiniBand cluster."""

    latency_us: float = 1.5  # of a small Allreduce between two ranks
    bandwidth_gb_s: float = 10.0
    cores_per_host: float = 32
    memory_gb: float = 128

    def allreduce_seconds(self, ranks: int, size: float) -> float:
        """Return the time of a collective over `size` bytes, by recursive doubling."""
        step = self.latency_us * 1e-6 + size / self.bandwidth_gb_s / 1e9
        return (ranks - 1).bit_length() * step


class Projection(NamedTuple):
    """Not a measurement."""

    seconds: float
    memory_mb: float  # of a rank


class Costs(NamedTuple):
    """What is fitted. Times are in seconds, and those of the first iteration are longer."""

    setup: float
    move: float
    delay: float  # of a collective beyond the network's time, over the square root of the ranks
    search: float  # of a tour
    update: float  # of an iteration, summed over the ranks
    base_mb: float


@dataclass(frozen=True)
class Model:
    """Fitted to one instance and one method.

    One rank has costs of its own: it shares no memory bus, and waits for no message. Taking that
    difference for a delay, which grows with the ranks, would make large colonies look far too slow.
    """

    problem: Instance
    construction: Construction
    parameters: Parameters
    tour: np.ndarray
    one_rank: Costs
    many_ranks: Costs
    imbalance: float  # the wait for the slower of two ranks or threads with a tour each, in tours

    def project(
        self, machine: Machine, tours: float, ants: int, ranks: int, threads: int = 1
    ) -> Projection:
        """Return what a colony would take for so many tours."""
        parameters, size = dataclasses.replace(self.parameters, ants=ants), len(self.tour)
        each, iterations = math.ceil(ants / ranks / threads), math.ceil(tours / ants)
        load = self.construction.load(self.tour, RunShape(parameters, ranks, threads, iterations))
        costs = self.many_ranks if ranks > 1 else self.one_rank
        slowest = each + self.imbalance * math.sqrt(each * math.log2(ranks * threads))
        work = costs.move * load.moves + costs.search * slowest
        collective = machine.allreduce_seconds(ranks, load.size) + costs.delay * _spread(ranks)
        update = costs.update / ranks + machine.allreduce_seconds(ranks, 4 * size)
        seconds = (
            work * _weighted(iterations) + (load.collectives * collective + update) * iterations
        )
        held = _held_mb(self.construction, self.problem, RunShape(parameters, ranks, threads, 1))
        return Projection(costs.setup + seconds, costs.base_mb + held)

    @property
    def shared_mb(self) -> float:
        """The part of a rank's memory that its host holds only once."""
        shape = RunShape(self.parameters, 1, 1, 1)
        return self.construction.memory(self.problem, shape, RunOptions(0)).of_host / 1e6


def _held_mb(construction: Construction, problem: Instance, shape: RunShape) -> float:
    need = construction.memory(problem, shape, RunOptions(0))
    return (need.of_rank + need.of_colony + need.of_host + need.of_run / shape.ranks) / 1e6


def _weighted(iterations: int) -> float:
    return iterations - 1 + _FIRST_ITERATION


def _spread(ranks: int) -> float:
    return math.sqrt(ranks) - 1


def fit(problem: Instance, records: Sequence[Record], measured_on: Machine) -> Model:
    """Fit the model to finished runs of one colony with one thread a rank."""
    parameters = Parameters(**records[0]["parameters"])
    construction = construction_named(kind_named(problem.kind).family, parameters.construction)
    tour = construction.visited_rows(problem, records[0]["solution"])
    load_of = functools.cache(functools.partial(construction.load, tour))
    one: list[_Run] = []
    many: list[_Run] = []
    for record in records:
        own = dataclasses.replace(parameters, ants=record["parameters"]["ants"])
        shape = RunShape(own, record["ranks"], 1, record["iterations"])
        base_mb = record["peak_memory_mb"] - _held_mb(construction, problem, shape)
        run = _Run(shape, load_of(shape), record["phases"], base_mb)
        (many if shape.ranks > 1 else one).append(run)
    costs = _costs(one or many, measured_on), _costs(many or one, measured_on)
    return Model(problem, construction, parameters, tour, *costs, _imbalance(many))


class _Run(NamedTuple):
    shape: RunShape
    load: Load
    phases: Mapping[str, float]
    base_mb: float


def _costs(runs: Sequence[_Run], measured_on: Machine) -> Costs:
    searches, updates = [], []
    for shape, _, phases, _ in runs:
        tours = shape.parameters.ants * _weighted(shape.iterations)
        searches.append(phases["local_search"] * shape.ranks / tours)
        updates.append(phases["update"] * shape.ranks / shape.iterations)
    move, delay = _move_and_delay(runs, measured_on)
    return Costs(
        setup=fmean(run.phases["setup"] for run in runs),
        move=move,
        delay=delay,
        search=fmean(searches),
        update=fmean(updates),
        base_mb=fmean(run.base_mb for run in runs),
    )


def _move_and_delay(runs: Sequence[_Run], measured_on: Machine) -> tuple[float, float]:
    """Return the costs of a move and of a delay, neither negative, of least relative error."""
    shares = np.empty((len(runs), 2))
    for share, (shape, load, phases, _) in zip(shares, runs, strict=True):
        collectives = load.collectives * shape.iterations
        network = collectives * measured_on.allreduce_seconds(shape.ranks, load.size)
        seconds = max(phases["construction"] - network, 0.1 * phases["construction"])
        share[:] = load.moves * _weighted(shape.iterations), collectives * _spread(shape.ranks)
        share /= seconds
    # On one number of ranks, only noise would tell the two costs apart.
    if len({run.shape.ranks for run in runs}) > 1:
        move, delay = np.linalg.lstsq(shares, np.ones(len(runs)), rcond=None)[0]
        if move > 0 and delay > 0:
            return move, delay
    return 1 / shares[:, 0].mean(), 0.0


def _imbalance(on_many_ranks: Sequence[_Run]) -> float:
    waits = []
    for shape, _, phases, _ in on_many_ranks:
        share = phases["waiting"] / max(phases["local_search"], 1e-9)
        each = math.ceil(shape.parameters.ants / shape.ranks)
        waits.append(share * math.sqrt(each / math.log2(shape.ranks)))
    return fmean(waits or [_USUAL_IMBALANCE])


class Split(NamedTuple):
    """A way to use some cores, with 8 ants for each."""

    colonies: int
    ranks: int  # of each
    threads: int
    projection: Projection


def recommend(model: Model, machine: Machine, tours: int, cores: int) -> Split | None:
    """Return the largest colonies that fit in memory and take at most twice the shortest time.

    Independent colonies are always fastest, but a larger one learns from more ants.
    """
    powers, splits = [2**power for power in range(cores.bit_length())], []
    for colonies in powers:
        for threads in (t for t in powers if t <= min(cores // colonies, machine.cores_per_host)):
            ranks, share = cores // colonies // threads, tours / colonies
            projection = model.project(machine, share, 8 * ranks * threads, ranks, threads)
            on_a_host = min(cores, machine.cores_per_host) / threads
            host_mb = model.shared_mb + (projection.memory_mb - model.shared_mb) * on_a_host
            if host_mb <= 1e3 * machine.memory_gb:
                splits.append(Split(colonies, ranks, threads, projection))
    fastest = min((split.projection.seconds for split in splits), default=0)
    good = [split for split in splits if split.projection.seconds <= 2 * fastest]
    return min(good, key=lambda split: (split.colonies, split.projection.seconds), default=None)
