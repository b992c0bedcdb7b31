"""The kernels for tours, against slow versions and the processor's."""

import itertools
import time
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings

from dmacs import Tsp
from dmacs.colony.pheromone import Edges
from dmacs.opencl import program
from dmacs.opencl.program import Program
from dmacs.tsp.geometry.nodes import to_visits
from dmacs.tsp.geometry.space import tour_length
from dmacs.tsp.instance import instance_of_legs
from dmacs.tsp.leg_list import shortest_of_each
from tests import reference
from tests.opencl.colonies import assert_frequencies, never, new_colony, roughen, with_greed


def uniform(size, seed=1, metric="EUC_2D"):
    points = np.random.default_rng(seed).integers(10**6, size=(size, 2))
    return Tsp.from_coordinates(points, metric=metric)


def distances(colony):
    order = colony.prepared.numbering
    return reference.table(colony.prepared.problem)[np.ix_(order, order)]


def built(colony):
    colony.construct(never)
    return colony.ants.own.tolist()


def improved(colony):
    colony.improve(never)
    return colony.ants.own.tolist()


def slow_tour(given, targets, tau, d, key):
    tour = [reference.splitmix(key, 0) % len(d)]
    for step in range(1, len(d)):
        here, bits, keys = tour[-1], reference.splitmix(key, step), {}
        is_greedy = (bits >> 32) % 2**23 / 2**23 < given.q0
        for slot, city in enumerate(targets[here].tolist()):
            if city not in tour:
                chance = (reference.splitmix(bits, slot) % 2**23 + 0.5) / 2**23
                weight = float(tau[here, slot]) ** given.alpha / float(d[here, city]) ** given.beta
                keys[city] = weight if is_greedy else weight / -np.log(chance)
        keys = keys or {city: -d[here, city] for city in range(len(d)) if city not in tour}
        tour.append(max(keys, key=keys.get))
    return tour


@pytest.mark.parametrize(("size", "candidates"), [(4, 20), (33, 2), (70, "all"), (300, 5)])
def test_ants_take_the_steps_of_a_slow_version(group, size, candidates):
    colony = new_colony(uniform(size), ants=3, candidates=candidates, q0=0.5, alpha=1.5, beta=3)
    tables, given = (*roughen(colony), distances(colony)), colony.state.parameters
    keys = (reference.splitmix(colony.random_key(), ant) for ant in range(3))
    assert built(colony) == [slow_tour(given, *tables, key) for key in keys]


@pytest.mark.parametrize("q0", [0, 0.6])
def test_choices_follow_the_rules_probabilities(group, q0):
    colony = new_colony(uniform(7), ants=7000, q0=q0, alpha=2, beta=1)
    (targets, tau), d, chances = roughen(colony), distances(colony), {}

    def after(*tour):
        row = zip(targets[tour[-1]].tolist(), tau[tour[-1]].tolist(), strict=True)
        return with_greed({c: t**2 / d[tour[-1], c] for c, t in row if c not in tour}, q0).items()

    for a in range(7):
        chances |= {(a, b, c): p * q / 7 for b, p in after(a) for c, q in after(a, b)}
    assert_frequencies(Counter(tuple(tour[:3]) for tour in built(colony)), chances)


def slow_move(tour, d, near, t2):
    """Return the first that gains: its side, and t1 to t4."""
    for step, t3 in itertools.product((-1, 1), near[t2].tolist()):
        t1, t4 = (tour[(tour.index(city) + step) % len(tour)] for city in (t2, t3))
        if d[t2, t3] < d[t1, t2] and d[t1, t2] + d[t3, t4] > d[t2, t3] + d[t4, t1]:
            return step, [t1, t2, t3, t4]
    return None


def slow_two_opt(tour, d, near):
    size, queue = len(tour), tour.copy()
    while queue:
        if move := slow_move(tour, d, near, queue.pop(0)):
            step, cities = move
            first, last = map(tour.index, cities[::2][::step])
            path = [at % size for at in range(first, first + (last - first) % size + 1)]
            if 2 * len(path) > size:
                path = [at % size for at in range(last + 1, last + 1 + size - len(path))]
            for at, city in zip(path, [tour[at] for at in reversed(path)], strict=True):
                tour[at] = city
            queue += [city for city in cities if city not in queue]
    return tour


@pytest.mark.parametrize("size", [5, 32, 150])
def test_two_opt_makes_the_moves_of_a_slow_version(group, size):
    colony = new_colony(uniform(size), ants=3, q0=0, beta=0.5)
    d, near = distances(colony), colony.prepared.near.city
    expected = [slow_two_opt(tour, d, near) for tour in built(colony)]
    assert improved(colony) == expected
    assert colony.ants.objectives.tolist() == [reference.length(d, tour) for tour in expected]


def test_threads_on_the_host_improve_one_copy_of_the_tours(monkeypatch):
    colony, copy = new_colony(uniform(60), ants=4, local_search="3opt", threads=2), Program.copy
    delays = itertools.count(0.1, 0.2)

    def late(self, target, source, **options):
        time.sleep(next(delays) if source is colony.ants.tours else 0)
        copy(self, target, source, **options)

    colony.construct(never)
    monkeypatch.setattr(Program, "copy", late)
    lengths = [reference.length(distances(colony), tour) for tour in improved(colony)]
    assert colony.ants.objectives.tolist() == lengths


def test_the_device_finds_the_first_of_the_shortest_tours(group):
    colony = new_colony(uniform(9), ants=300, local_search="none")
    colony.construct(never)
    colony.improve(never)
    best = colony.ants.objectives.argmin()
    assert colony.ants.find_shortest() == best > 0
    assert colony.ants.fetch(best).tolist() == colony.ants.own[best].tolist()


@given(reference.problems())
@settings(max_examples=40)
def test_tours_are_valid_and_their_lengths_exact_in_every_metric(problem):
    colony = new_colony(problem, ants=4, q0=0.3, candidates=3)
    d = distances(colony)
    before, tours = built(colony), improved(colony)
    assert all(sorted(tour) == list(range(problem.size)) for tour in tours)
    lengths = [reference.length(d, tour) for tour in tours]
    assert [colony.prepared.converted(each) for each in colony.ants.objectives.tolist()] == lengths
    assert all(np.array(lengths) <= [reference.length(d, tour) for tour in before])


@pytest.mark.parametrize("metric", ["ATT", "MAX_2D", "GEOM", "XRAY2", "euclidean"])
@pytest.mark.parametrize("is_open", [False, True])
def test_no_box_hides_the_nearest_city(metric, is_open):
    points = np.random.default_rng(1).uniform(-80, 80, (400, 2 + (metric == "XRAY2")))
    problem = Tsp.from_coordinates(points * (1 + 999 * (metric[0] in "AM")), metric=metric)
    colony = new_colony(problem.with_ends(open=is_open), ants=2, candidates=1, q0=1)
    space, targets = colony.prepared.space, colony.pheromone.targets
    for tour in built(colony):
        for at in range(1, len(tour), 7):
            if targets[tour[at - 1], 0] in tour[:at]:
                pairs = (np.array([tour[at - 1], city], np.uint32) for city in tour[at:])
                lengths = [tour_length(space, pair) for pair in pairs]
                assert lengths[0] == min(lengths)


def graph(is_directed):
    random, cities = np.random.default_rng(1), np.arange(60)
    ends = np.r_[np.roll(cities, 1), random.integers(1, 60, 120) + np.tile(cities, 2)] % 60
    legs = shortest_of_each(60, np.tile(cities, 3), ends, random.integers(1, 99, 180) * 1.0)
    return instance_of_legs(legs if is_directed else legs.both_ways(), "graph", cities)


GLOBE = np.random.default_rng(1).uniform(-80, 80, (50, 2))
DIRECTED = Tsp.from_matrix(np.random.default_rng(1).random((30, 30)))
OTHERS = {
    "path": uniform(50).with_ends(open=True, start=3, end=7),
    "fixed": uniform(50).with_fixed_edges([(0, 1), (1, 2), (5, 9)]),
    "directed": DIRECTED,
    "directed path": DIRECTED.with_ends(open=True, start=2),
    "graph": graph(False),
    "directed graph": graph(True),
    "real": uniform(50, metric="euclidean"),
    "globe": Tsp.from_coordinates(GLOBE, metric="great-circle").with_ends(open=True),
}


@pytest.mark.parametrize("name", OTHERS)
@pytest.mark.parametrize("has_doubles", [True, False])
def test_every_kind_of_instance_with_doubles_and_without(name, has_doubles):
    problem = OTHERS[name]
    colony = new_colony(problem, has_doubles=has_doubles, ants=8, q0=0.3, local_search="2opt")
    built(colony)
    tours, prepared = np.array(improved(colony), np.uint32), colony.prepared
    for tour in tours:  # That raises on a missing city, end or fixed edge.
        visits = problem.canonical(to_visits(problem, prepared.numbering, tour))
        problem.positions(problem.ids[visits].tolist())
    exact, lengths = np.array([*map(prepared.objective, tours)]), colony.ants.objectives
    assert lengths.min() == exact[lengths.argmin()]
    rounding = 0 if has_doubles and name != "globe" else exact.max() * 1e-5
    assert np.abs(lengths - exact).max() <= rounding


def test_recombined_tours_have_exact_lengths_without_doubles():
    colony = new_colony(OTHERS["real"], has_doubles=False, ants=8, q0=0.3, recombine=True)
    built(colony)
    exact = [*map(colony.prepared.objective, np.array(improved(colony), np.uint32))]
    assert colony.ants.objectives.tolist() == exact


def test_tours_do_not_depend_on_the_slices(monkeypatch):
    found = []
    for seconds in (1e-9, 100):
        monkeypatch.setattr(program, "_SLICE_SECONDS", seconds)
        colony = new_colony(OTHERS["fixed"], ants=4, q0=0.2)
        found.append((built(colony), improved(colony)))
    assert found[0] == found[1]


def test_the_first_slice_is_not_sized_by_the_cheaper_last_ones(monkeypatch):
    own, clock, firsts = new_colony(uniform(9)).pheromone.space.program, [0.0], []

    def launch(done, effort):
        clock[0] += effort * (1e-3 if done < 1000 else 1e-6)
        firsts.extend([effort] * (not done))
        return done + effort if done + effort < 10**5 else None

    monkeypatch.setattr(program, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    assert all(own.in_slices("made up", launch, never) for _ in range(5))
    assert firsts == [1, 4, 16, 50, 50]


def test_trails_change_as_the_processors_do(group):
    colonies = [new_colony(uniform(40), where, ants=9, candidates=4) for where in ("opencl", "cpu")]
    random, tours = np.random.default_rng(1), built(colonies[0])
    colonies[1].ants.own[:] = tours
    starts, steps = random.integers(1, 40, size=(2, 300), dtype=np.uint32)
    edges = Edges(starts, (starts + steps) % 40)
    amounts, tour = random.random(300), random.permutation(40).astype(np.uint32)
    every = Edges(*np.nonzero(~np.eye(40, dtype=bool)))
    for step in (
        roughen,
        lambda colony: colony.pheromone.change(edges, 0.5, 0.0, None),
        lambda colony: colony.pheromone.deposit(tour, 0.9, 0.3, 0.1),
        lambda colony: colony.pheromone.change(edges, 0.8, amounts, 0.2),
        lambda colony: colony.pheromone.local_updates(colony.ants, tour, 0.1, 0.25),
        lambda colony: colony.pheromone.evaporate(0.7, 0.2, 1.5),
    ):
        for colony in colonies:
            step(colony)
        levels, expected = (each.pheromone.levels(every) for each in colonies)
        assert levels == pytest.approx(expected, rel=1e-5)


def test_every_ant_deposits_on_the_edges_that_have_slots(group):
    colony = new_colony(uniform(40), ants=9, candidates=4, algorithm="as", tau0=1)
    tours, amounts = built(colony), np.linspace(-1, 3, 9)
    colony.pheromone.deposit_all(colony.ants, amounts, 1.0)
    expected = np.ones((40, 40))
    for tour, amount in zip(tours, amounts, strict=True):
        expected[tour, np.roll(tour, 1)] += amount
        expected[np.roll(tour, 1), tour] += amount
    cities, tau = colony.pheromone.get(slice(0, 40))
    assert tau == pytest.approx(np.take_along_axis(expected, cities, axis=1), abs=1e-5)
    assert colony.pheromone.levels(colony.prepared.edges(np.array(tours[-1]))).all()


@pytest.mark.parametrize("algorithm", ["acs", "mmas"])
def test_an_iteration_copies_back_little_more_than_the_best_tour(monkeypatch, algorithm):
    colony, copy, copied = new_colony(uniform(500), ants=20, algorithm=algorithm), Program.copy, []

    def counting(self, target, source, **options):
        copied.append(target.nbytes if isinstance(target, np.ndarray) else 0)
        copy(self, target, source, **options)

    monkeypatch.setattr(Program, "copy", counting)
    for _ in range(3):
        copied.clear()
        colony.construct(never)
        colony.improve(never)
        colony.record()
        colony.updates.global_update()
    assert 4 * 500 < sum(copied) < 4 * 500 + 8 * 20 + 200
