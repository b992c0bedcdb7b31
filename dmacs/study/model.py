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

# Before there are trails, tours are poor: improving one takes this many times the later time.
_FIRST_SEARCH = 3.0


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


@dataclass(frozen=True)
class Model:
    """Fitted to one instance and one method. Times are in seconds."""

    problem: Instance
    construction: Construction
    parameters: Parameters
    tour: np.ndarray
    setup: tuple[float, float]  # alone, and under a launcher
    move: float
    delay: float  # of a collective beyond the network's time, over the square root of the ranks
    search: float  # a tour after the first iteration
    imbalance: float  # the wait for the slower of two ranks with one tour each, in tours
    update: float  # an iteration on one rank
    base_mb: float

    def project(
        self, machine: Machine, tours: float, ants: int, ranks: int, threads: int = 1
    ) -> Projection:
        """Return what a colony would take for so many tours."""
        parameters, size = dataclasses.replace(self.parameters, ants=ants), len(self.tour)
        each, iterations = math.ceil(ants / ranks / threads), math.ceil(tours / ants)
        load = self.construction.load(self.tour, RunShape(parameters, ranks, threads, iterations))
        collective = machine.allreduce_seconds(ranks, load.size) + self.delay * _spread(ranks)
        iteration = self.move * load.moves + load.collectives * collective
        iteration += self.update / ranks + machine.allreduce_seconds(ranks, 4 * size)
        slowest = each + self.imbalance * math.sqrt(each * math.log2(ranks * threads))
        search = self.search * slowest * _searches(iterations)
        held = self.construction.memory(self.problem, parameters, ranks)
        seconds = self.setup[ranks > 1] + iterations * iteration + search
        return Projection(seconds, self.base_mb + held / 1e6)


def _searches(iterations: int) -> float:
    return iterations - 1 + _FIRST_SEARCH


def _spread(ranks: int) -> float:
    return math.sqrt(ranks) - 1


def fit(problem: Instance, records: Sequence[Record], measured_on: Machine) -> Model:
    """Fit the model to finished runs of one colony with one thread a rank."""
    parameters = Parameters(**records[0]["parameters"])
    construction = construction_named(kind_named(problem.kind).family, parameters.construction)
    tour = construction.visited_rows(problem, records[0]["solution"])
    load_of = functools.cache(functools.partial(construction.load, tour))
    loads, times, searches, waits, base = [], [], [], [], []
    for record in records:
        ants, ranks, phases = record["parameters"]["ants"], record["ranks"], record["phases"]
        run = RunShape(dataclasses.replace(parameters, ants=ants), ranks, 1, record["iterations"])
        load = load_of(run)
        network = load.collectives * measured_on.allreduce_seconds(ranks, load.size)
        building = phases["construction"] / record["iterations"]
        loads.append([load.moves, load.collectives * _spread(ranks)])
        times.append(max(building - network, 0.1 * building))
        searches.append(phases["local_search"] * ranks / ants / _searches(record["iterations"]))
        held = construction.memory(problem, run.parameters, ranks)
        base.append(record["peak_memory_mb"] - held / 1e6)
        if ranks > 1:
            share = phases["waiting"] / max(phases["local_search"], 1e-9)
            waits.append(share * math.sqrt(math.ceil(ants / ranks) / math.log2(ranks)))
    move, delay = _split_time(np.array(loads), np.array(times))
    alone = [record["phases"]["setup"] for record in records if record["ranks"] == 1]
    launched = [record["phases"]["setup"] for record in records if record["ranks"] > 1]
    return Model(
        problem,
        construction,
        parameters,
        tour,
        setup=(fmean(alone or launched), fmean(launched or alone)),
        move=move,
        delay=delay,
        search=fmean(searches),
        imbalance=fmean(waits or [0.1]),
        update=fmean(r["phases"]["update"] * r["ranks"] / r["iterations"] for r in records),
        base_mb=fmean(base),
    )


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
