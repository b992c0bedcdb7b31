"""A cost model of one colony that builds whole tours.

An iteration costs: the busiest rank's moves; the collectives; local search on the rank with the
most tours; and the update.
"""

import dataclasses
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

import numpy as np

from dmacs.colony.parameters import Parameters
from dmacs.problem.construction import Construction, RunShape
from dmacs.problem.instance import Instance
from dmacs.run.registry import construction_named, kind_named
from dmacs.study.runner import Record

# Before there are trails, building and improving a tour takes this many times the later time.
_FIRST_ITERATION = 3.0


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
    imbalance: float  # the wait for the slower of two ranks with one tour each, in tours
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

    def project(
        self, machine: Machine, tours: float, ants: int, ranks: int, threads: int = 1
    ) -> Projection:
        """Return what a colony would take for so many tours."""
        parameters, size = dataclasses.replace(self.parameters, ants=ants), len(self.tour)
        each, iterations = math.ceil(ants / ranks / threads), math.ceil(tours / ants)
        load = self.construction.load(self.tour, RunShape(parameters, ranks, threads, iterations))
        costs = self.many_ranks if ranks > 1 else self.one_rank
        slowest = each + costs.imbalance * math.sqrt(each * math.log2(ranks * threads))
        work = costs.move * load.moves + costs.search * slowest
        collective = machine.allreduce_seconds(ranks, load.size) + costs.delay * _spread(ranks)
        update = costs.update / ranks + machine.allreduce_seconds(ranks, 4 * size)
        seconds = (
            work * _weighted(iterations) + (load.collectives * collective + update) * iterations
        )
        held = self.construction.memory(self.problem, parameters, ranks)
        return Projection(costs.setup + seconds, costs.base_mb + held / 1e6)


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

    def costs_of(runs: Sequence[Record]) -> Costs:
        loads, times, searches, waits, base = [], [], [], [], []
        for run in runs:
            ants, ranks, phases = run["parameters"]["ants"], run["ranks"], run["phases"]
            shape = RunShape(
                dataclasses.replace(parameters, ants=ants), ranks, 1, run["iterations"]
            )
            load, weighted = load_of(shape), _weighted(shape.iterations)
            collectives = load.collectives * shape.iterations
            network = collectives * measured_on.allreduce_seconds(ranks, load.size)
            loads.append([load.moves * weighted, collectives * _spread(ranks)])
            times.append(max(phases["construction"] - network, 0.1 * phases["construction"]))
            searches.append(phases["local_search"] * ranks / ants / weighted)
            held = construction.memory(problem, shape.parameters, ranks)
            base.append(run["peak_memory_mb"] - held / 1e6)
            if ranks > 1:
                share = phases["waiting"] / max(phases["local_search"], 1e-9)
                waits.append(share * math.sqrt(math.ceil(ants / ranks) / math.log2(ranks)))
        move, delay = _split_time(np.array(loads), np.array(times))
        return Costs(
            setup=fmean(run["phases"]["setup"] for run in runs),
            move=move,
            delay=delay,
            search=fmean(searches),
            imbalance=fmean(waits or [0.1]),
            update=fmean(
                run["phases"]["update"] * run["ranks"] / run["iterations"] for run in runs
            ),
            base_mb=fmean(base),
        )

    one = [record for record in records if record["ranks"] == 1]
    many = [record for record in records if record["ranks"] > 1]
    costs = costs_of(one or many), costs_of(many or one)
    return Model(problem, construction, parameters, tour, *costs)


def _split_time(loads: np.ndarray, times: np.ndarray) -> tuple[float, float]:
    """Return the costs of a move and of a delay, neither negative, of least relative error."""
    shares = loads / times[:, None]
    if np.ptp(loads[:, 1] / loads[:, 0]) > 0:
        move, delay = np.linalg.lstsq(shares, np.ones(len(times)), rcond=None)[0]
        if move > 0 and delay > 0:
            return move, delay
    return 1 / shares[:, 0].mean(), 0.0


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
            host_mb = projection.memory_mb * min(cores, machine.cores_per_host) / threads
            if host_mb <= 1e3 * machine.memory_gb:
                splits.append(Split(colonies, ranks, threads, projection))
    fastest = min((split.projection.seconds for split in splits), default=0)
    good = [split for split in splits if split.projection.seconds <= 2 * fastest]
    return min(good, key=lambda split: (split.colonies, split.projection.seconds), default=None)
