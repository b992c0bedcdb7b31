"""A cost model of one colony under lockstep or run-ahead construction.

An iteration costs: every move, replayed on all ranks; the moves that the busiest rank chooses; the
collectives; local search on the rank with the most tours; and the update.
"""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

import numpy as np

from dmacs.colony.parameters import Parameters
from dmacs.problem.construction import Construction
from dmacs.problem.instance import Instance
from dmacs.run.registry import construction_named, kind_named
from dmacs.study.runner import Record

# Of a move's cost, the part that all ranks repeat, where runs on one rank cannot tell.
_USUAL_REPLAY = 0.25
_ROUNDS_SIMULATED = 300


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


class Traffic(NamedTuple):
    """An iteration's construction."""

    rounds: float
    busiest: float  # moves, summed over the rounds
    size: int  # bytes in a round


def simulate(tour: np.ndarray, ants: int, ranks: int, moves_per_round: int) -> Traffic:
    """Send ants round a good tour from random places, and see which ranks they keep busy."""
    size = len(tour)
    owner = tour.astype(np.int64) * ranks // size
    leaves = np.flatnonzero(np.tile(owner != np.roll(owner, -1), 2))
    ahead = np.append(leaves, 3 * size)[np.searchsorted(leaves, np.arange(size))] - np.arange(size)
    stride = np.minimum(ahead + 1, moves_per_round)
    random, moves, busiest = np.random.default_rng(0), 0, 0.0
    for step in range(_ROUNDS_SIMULATED):
        if step % 10 == 0:
            place = random.integers(size, size=ants)
        moves += int(stride[place].sum())
        busiest += np.bincount(owner[place], stride[place]).max()
        place = (place + stride[place]) % size
    scale = ants * size / moves
    return Traffic(_ROUNDS_SIMULATED * scale, busiest * scale, 4 * ants * moves_per_round)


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
    replay: float  # a move, on every rank
    choose: float  # a move, on its owner
    extra_rounds: float  # counted collectives over simulated ones
    search: float  # a tour
    imbalance: float  # the wait for the slower of two ranks with one tour each, in tours
    update: float  # an iteration on one rank
    base_mb: float

    def project(
        self, machine: Machine, tours: float, ants: int, ranks: int, threads: int = 1
    ) -> Projection:
        """Return what a colony would take for so many tours."""
        traffic = simulate(self.tour, ants, ranks, self.construction.moves_per_round or 1)
        size = len(self.tour)
        each = math.ceil(ants / ranks / threads)
        iteration = (
            self.replay * ants * size
            + self.choose * traffic.busiest
            + self.extra_rounds * traffic.rounds * machine.allreduce_seconds(ranks, traffic.size)
            + self.search * (each + self.imbalance * math.sqrt(each * math.log2(ranks * threads)))
            + self.update / ranks
            + machine.allreduce_seconds(ranks, 4 * size)
        )
        parameters = dataclasses.replace(self.parameters, ants=ants)
        held = self.construction.memory(self.problem, parameters, ranks)
        seconds = self.setup[ranks > 1] + math.ceil(tours / ants) * iteration
        return Projection(seconds, self.base_mb + held / 1e6)


def fit(problem: Instance, records: Sequence[Record], measured_on: Machine) -> Model:
    """Fit the model to finished runs of one colony with one thread a rank."""
    parameters = Parameters(**records[0]["parameters"])
    construction = construction_named(kind_named(problem.kind).family, parameters.construction)
    tour = construction.visited_rows(problem, records[0]["solution"])
    moves = construction.moves_per_round or 1
    loads, times, extra, waits, base = [], [], [], [], []
    for record in records:
        ants, ranks, phases = record["parameters"]["ants"], record["ranks"], record["phases"]
        traffic, iterations = simulate(tour, ants, ranks, moves), record["iterations"]
        communication = record["collectives"] * measured_on.allreduce_seconds(ranks, traffic.size)
        loads.append([ants * len(tour), traffic.busiest])
        building = phases["construction"]
        times.append(max(building - communication, 0.1 * building) / iterations)
        held = construction.memory(problem, dataclasses.replace(parameters, ants=ants), ranks)
        base.append(record["peak_memory_mb"] - held / 1e6)
        if ranks > 1:
            extra.append(record["collectives"] / iterations / traffic.rounds)
            share = phases["waiting"] / max(phases["local_search"], 1e-9)
            waits.append(share * math.sqrt(math.ceil(ants / ranks) / math.log2(ranks)))
    replay, choose = _split_move(np.array(loads), np.array(times))
    alone = [record["phases"]["setup"] for record in records if record["ranks"] == 1]
    launched = [record["phases"]["setup"] for record in records if record["ranks"] > 1]
    return Model(
        problem,
        construction,
        parameters,
        tour,
        setup=(fmean(alone or launched), fmean(launched or alone)),
        replay=replay,
        choose=choose,
        extra_rounds=fmean(extra or [1.0]),
        search=fmean(r["phases"]["local_search"] * r["ranks"] / r["tours"] for r in records),
        imbalance=fmean(waits or [0.1]),
        update=fmean(r["phases"]["update"] * r["ranks"] / r["iterations"] for r in records),
        base_mb=fmean(base),
    )


def _split_move(loads: np.ndarray, times: np.ndarray) -> tuple[float, float]:
    """Return the positive costs of replaying and of choosing that best explain the times."""
    can_tell = np.ptp(loads[:, 1] / loads[:, 0]) > 0.01
    shares = np.linspace(0.05, 1, 96) if can_tell else np.array([_USUAL_REPLAY])
    per_move = times / (np.outer(shares, loads[:, 0]) + np.outer(1 - shares, loads[:, 1]))
    best = np.log(per_move).var(axis=1).argmin()
    cost = float(per_move[best].mean())
    return cost * shares[best], cost * (1 - shares[best])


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
