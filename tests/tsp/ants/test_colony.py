"""The compiled colony against the paper's equations on a plain n×n matrix."""

from pkgutil import resolve_name

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dmacs import Tsp
from dmacs.colony.colony import RunOptions
from dmacs.colony.state import ColonyState
from dmacs.compiled.streams import stream_key
from dmacs.parallel.comm import Comm
from dmacs.parallel.threads import ThreadPool
from dmacs.run.job import Job
from dmacs.run.options.config import make_settings
from dmacs.tsp.ants import lockstep
from tests import reference


def new_colony(size, seed, comm=None, **options):
    points = np.random.default_rng(seed).integers(10**6, size=(size, 2))
    prepared, d = reference.prepared_with_distances(Tsp.from_coordinates(points, metric="EUC_2D"))
    return colony_on(prepared, seed, comm, **options), d


def colony_on(prepared, seed, comm, **options):
    job = Job(prepared.problem, make_settings(options))
    parameters = job.parameters(1)
    colony_class = resolve_name(job.construction(parameters).colony)
    state = ColonyState(parameters, prepared.greedy_tour, prepared.greedy_length)
    return colony_class(comm or Comm(), ThreadPool(1), prepared, state, RunOptions(seed))


def iterate(colony):
    colony.construct(lambda: 0)
    built = colony.ants.own.tolist()
    colony.improve(lambda: 0)
    colony.ants.share_objectives(lambda: 0, False)
    colony.record()
    colony.updates.global_update()
    return built


def slow_choice(given, tau, d, row, tour, bits):
    here, visited = tour[-1], set(tour)
    allowed = [city for city in row if city not in visited]
    if not allowed:
        return min(set(range(len(d))) - visited, key=lambda city: d[here, city])
    weights = tau[here, allowed] ** given.alpha / d[here, allowed] ** given.beta
    if (bits >> 32) % 2**23 / 2**23 < given.q0:
        return allowed[weights.argmax()]
    return allowed[(weights.cumsum() > bits % 2**23 / 2**23 * weights.sum()).argmax()]


def slow_construction(given, tau, tau0, d, rows, key):
    keys = [reference.splitmix(key, ant) for ant in range(given.ants)]
    tours = [[reference.splitmix(own, 0) % len(d)] for own in keys]
    for step in range(1, len(d) + 1):
        moves = [
            slow_choice(given, tau, d, rows[tour[-1]], tour, reference.splitmix(own, step))
            if step < len(d)
            else tour[0]
            for own, tour in zip(keys, tours, strict=True)
        ]
        for tour, city in zip(tours, moves, strict=True):
            decayed = (1 - given.xi) * tau[tour[-1], city] + given.xi * tau0
            tau[tour[-1], city] = tau[city, tour[-1]] = decayed
            tour.append(city)
    return [tour[:-1] for tour in tours]


@given(
    st.integers(4, 40) | st.sampled_from([64, 65, 130]),
    st.integers(0, 999),
    st.sampled_from([3, 20, "all"]),
    st.sampled_from([0.0, 0.9]),
    st.sampled_from([0.5, 1.0, 2.0]),
    st.sampled_from(["lockstep", "runahead"]),
)
def test_tours_and_trails_follow_equations_1_to_5(size, seed, candidates, q0, alpha, how):
    options = {"candidates": candidates, "q0": q0, "alpha": alpha, "construction": how}
    colony, d = new_colony(size, seed, ants=5, **options)
    given, cnn = colony.state.parameters, colony.prepared.greedy_length
    tau0 = 1 / (size * cnn)
    tau = np.full((size, size), tau0)
    for iteration in range(3):
        rows, key = colony.pheromone.trails.city.tolist(), stream_key(seed, 0, iteration)
        assert slow_construction(given, tau, tau0, d, rows, key) == iterate(colony)
        best, deposit = colony.state.solution, 1 / reference.length(d, colony.state.solution)
        for a, b in zip(best, np.roll(best, 1), strict=True):
            tau[a, b] = tau[b, a] = (1 - given.rho) * tau[a, b] + given.rho * deposit
            assert b in colony.pheromone.trails.city[a] and a in colony.pheromone.trails.city[b]
        expected = np.take_along_axis(tau, colony.pheromone.trails.city.astype(int), axis=1)
        assert colony.pheromone.trails.tau / cnn == pytest.approx(expected, rel=1e-5, abs=0)


@pytest.mark.parametrize(("candidates", "width"), [(20, 24), ("all", 200)])
def test_rows_are_sparse_unless_asked(candidates, width):
    assert new_colony(200, 1, candidates=candidates)[0].pheromone.trails.tau.shape == (200, width)


@pytest.mark.drill
def test_the_scan_uses_vectors_and_no_runtime():
    colony, _ = new_colony(30, 1)
    iterate(colony)
    fresh = type(lockstep.advance)(lockstep.advance.py_func, {}, lockstep.advance.targetoptions)
    fresh.compile(signature := lockstep.advance.signatures[0])
    code = fresh.inspect_llvm(signature)
    assert "fcmp ogt <8 x float>" in code
    assert "NRT_" not in code
