"""--recombine."""

import itertools

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dmacs as api
from dmacs.colony.stages import SetUp
from dmacs.parallel.comm import Comm
from dmacs.parallel.threads import ThreadPool
from dmacs.tsp.ants.recombination import Parent, Recombination
from dmacs.tsp.prepared import PreparedTsp
from dmacs.tsp.search.queue import new_search
from tests import reference
from tests.support import course, essence, script, write_instance
from tests.tsp.ants.test_colony import colony_on, new_colony
from tests.tsp.search.test_three_opt import improved, random_tours


def recombination(prepared):
    return Recombination(Comm(), prepared, ThreadPool(1), [new_search(prepared.size)])


@given(reference.problems(5, 150), st.sampled_from([0, 2, 3]), st.integers(0, 99), st.booleans())
def test_an_offspring_is_a_tour_no_longer_than_either_parent(problem, depth, seed, thorough):
    prepared, d = reference.prepared_with_distances(problem)
    tours, lengths = improved(prepared, random_tours(problem.size, seed, 2), depth)
    before = tours.copy()
    length, tour = recombination(prepared).cross(*map(Parent, lengths, tours), thorough)
    assert sorted(tour) == list(range(problem.size)) and (tours == before).all()
    assert length == reference.length(d, tour) <= min(lengths)


def test_an_offspring_has_the_good_part_of_each_parent():
    angles = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    circle = api.Tsp.from_coordinates(1e4 * np.c_[np.cos(angles), np.sin(angles)], metric="EUC_2D")
    prepared, d = reference.prepared_with_distances(circle)
    best = np.argsort(prepared.numbering).astype(np.uint32)
    one, other = best.copy(), best.copy()
    one[3:9], other[20:24] = best[3:9][::-1], best[20:24][::-1]
    parents = (Parent(reference.length(d, tour), tour) for tour in (one, other))
    assert recombination(prepared).cross(*parents).length == reference.length(d, best)


@given(reference.problems(5, 5), st.permutations(range(5)), st.permutations(range(5)))
def test_only_tours_with_the_same_edges_are_left_uncrossed(problem, one, other):
    cross = recombination(reference.prepared_with_distances(problem)[0]).cross
    tours = one, other, np.roll(one, other[0])[::-1]
    edges = [set(map(frozenset, zip(t, np.roll(t, 1), strict=True))) for t in tours]
    parents = [Parent(0, np.array(tour, np.uint32)) for tour in tours]
    for parent, own in zip(parents, edges, strict=True):
        assert (cross(parents[0], parent) is parents[0]) == (own == edges[0])


def with_improved_tours(**options):
    points = np.random.default_rng(1).integers(10**6, size=(600, 2))
    prepared = PreparedTsp(api.Tsp.from_coordinates(points, metric="EUC_2D"), SetUp(Comm()))
    colony = colony_on(prepared, 1, None, **options)
    colony.state.iteration = 1
    colony.construct(lambda: 0)
    colony.improve(lambda: 0)
    return colony


def test_a_long_crossing_can_be_halted_at_each_step_and_is_otherwise_the_same(monkeypatch):
    colony = with_improved_tours(ants=2, local_search="2opt")
    cross = recombination(colony.prepared).cross
    parents = [*map(Parent, colony.ants.objectives, colony.ants.own)]
    whole, lengths = cross(*parents), []
    monkeypatch.setattr("dmacs.tsp.ants.recombination._EDGES_PER_SLICE", 10)
    for steps in range(100):
        answers = iter([0] * steps + [1])
        length, tour = cross(*parents, halted=answers.__next__)
        assert sorted(tour) == list(range(600)) and colony.prepared.objective(tour) == length
        lengths.append(length)
    assert lengths[0] == min(colony.ants.objectives) and len(set(lengths)) > 3
    assert length == whole.length and (tour == whole.tour).all()


def test_patching_the_cycles_that_lose_gives_shorter_offspring():
    colony = with_improved_tours(ants=13)
    cross = recombination(colony.prepared).cross
    pairs = list(itertools.pairwise(map(Parent, colony.ants.objectives, colony.ants.own)))
    quick, thorough = (sum(cross(*pair, how).length for pair in pairs) for how in (False, True))
    assert thorough < quick


@pytest.mark.parametrize("ants", [1, 2, 5, 8, 13])
def test_ant_0_gets_the_root_of_the_tree_crossed_with_the_best_tour(ants):
    plain, crossing = (with_improved_tours(ants=ants, recombine=r) for r in (False, True))
    cross = recombination(plain.prepared).cross
    level = list(map(Parent, plain.ants.objectives, plain.ants.own))
    span = 1
    while len(level) > 1:
        pairs = (level[at : at + 2] for at in range(0, len(level), 2))
        level = [cross(*pair, span >= 8) if len(pair) == 2 else pair[0] for pair in pairs]
        span *= 2
    length, tour = cross(level[0], Parent(plain.state.objective, plain.state.solution))
    assert crossing.ants.objectives[0] == length <= plain.ants.objectives.min()
    assert (crossing.ants.own == [tour, *plain.ants.own[1:]]).all()


def test_it_shortens_the_tours_of_many_ants_in_few_iterations():
    problem = api.Tsp.from_coordinates(np.random.default_rng(1).random((1500, 2)))
    plain, crossed = (api.solve(problem, ants=64, iterations=3, recombine=r) for r in (False, True))
    assert crossed.cost < 0.99 * plain.cost and crossed.parameters["recombine"]


def test_ranks_threads_and_a_resume_change_nothing(launch, cities, tmp_path):
    common, path = {"recombine": True, "local_search": "2opt", "iterations": 8}, tmp_path / "a.h5"
    cases = [common | {"ants": ants} for ants in (2, 7, 16)]
    cases += [common | {"ants": 11, "construction": "replicated", "algorithm": "as", "threads": 2}]
    api.solve(cities, **cases[1] | {"iterations": 2}, checkpoint=path)
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == 2
    results = [launch.solve(cities, ranks=5, **case) for case in cases]
    assert essence(launch.resume(path, ranks=5, iterations=8)) == essence(results[1])
    for case, result in zip(cases, results, strict=True):
        assert course(result) == course(api.solve(cities, **case | {"threads": 1}))


def test_a_run_that_is_halted_anywhere_resumes_alike(tmp_path):
    code = """
import itertools, sys, dmacs
from mpi4py import MPI
from dmacs.run.halt import HaltCheck, Reason
options, check = {"recombine": True, "ants": 10, "local_search": "2opt"}, HaltCheck.__call__
straight = dmacs.solve(sys.argv[1], iterations=4, **options).solution
for rank, last in itertools.product((0, 2), range(1, 9)):
    calls = itertools.count(1)
    def halting(self):
        is_searching = bool(self.pollers)  # Set-up has a check of its own, and a time of grace.
        if MPI.COMM_WORLD.rank == rank and is_searching and next(calls) == last:
            self.halt(Reason.TIME)
        return check(self)
    HaltCheck.__call__ = halting
    cut = dmacs.solve(sys.argv[1], iterations=4, checkpoint="a.h5", overwrite=True, **options)
    HaltCheck.__call__ = check
    assert cut.stopped_by == "time" and dmacs.resume("a.h5", iterations=4).solution == straight
print("done")
"""
    cities = write_instance(tmp_path / "a.tsp", 150)
    assert script(3, code, cities, cwd=tmp_path).stdout.count("done") == 3


def test_a_halted_first_iteration_keeps_no_offspring():
    colony = new_colony(500, 1, ants=4, recombine=True, local_search="2opt")[0]
    colony.construct(lambda: 0)
    colony.improve(lambda: 0)
    offspring, *others = colony.ants.objectives.tolist()
    colony.undo()
    assert offspring < colony.state.objective == min(others)


def test_it_is_refused_where_it_would_do_nothing(cities):
    with pytest.raises(api.InputError, match="--recombine is for tours"):
        api.solve(api.Knapsack([3, 2, 2], [2, 1, 2], 3), recombine=True)
    with pytest.raises(api.InputError, match=r"--preset best .* leave out --recombine"):
        api.solve(cities, preset="best", recombine=True)
