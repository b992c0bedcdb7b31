"""`dmacs.Rule`, and the levels that a user can set."""

import copy
import dataclasses
import runpy
import shutil
import zlib
from collections import deque

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import dmacs as api
from dmacs.colony.pheromone import Edges
from dmacs.colony.rule_state import decode, encode
from dmacs.colony.rules import RULES
from dmacs.colony.scored_solution import ScoredSolution, admit
from tests.skeleton.test_protocol import PICKS
from tests.support import ROOT, course, dmacs, in_process, refusal, report, script

TUTORIAL = ROOT / "docs/population.py"
Population = runpy.run_path(TUTORIAL)["Population"]
PLANE = api.Tsp.from_coordinates(np.random.default_rng(1).random((40, 2)))
WEAK = {"ants": 4, "local_search": "none", "keep_pheromone": True}


def on(tour):
    matrix = np.zeros((40, 40))
    matrix[tour, np.roll(tour, 1)] = matrix[np.roll(tour, 1), tour] = 1
    return matrix


def test_the_tutorials_trails_are_those_of_its_last_tours():
    class Watched(Population):
        def update(self):
            super().update()
            counts.append(on(self.edges(self.queue[-1]).starts))
            expected = self.tau0 + (3 - self.tau0) / 5 * sum(counts[-5:])
            held = self.targets != self.rows[:, None]
            assert self.tau[held] == pytest.approx(expected[self.rows[:, None], self.targets][held])

    counts = []
    api.solve(PLANE, algorithm=Watched, iterations=12, candidates="all", **WEAK)
    assert len(counts) == 12 and len(TUTORIAL.read_text().splitlines()) < 30


@pytest.mark.parametrize("name", RULES)
def test_a_built_in_rule_passes_as_a_users(name):
    runs = [
        api.solve(PLANE, algorithm=each, iterations=30, **WEAK)
        for each in (name, type("Mine", (RULES[name],), {"defaults": {"beta": 2}}))
    ]
    assert course(runs[0]) == course(runs[1])
    assert runs[0].pheromone.to_dense() == pytest.approx(runs[1].pheromone.to_dense(), rel=1e-6)


class Everything(api.Rule):
    """It uses every way to read and to change the trails."""

    defaults = {"rho": 0.3, "xi": 0.05, "q0": 0.5}  # noqa: RUF012

    def __init__(self):
        self.last, self.costs = None, np.zeros(0)

    def update(self):
        self.evaporate()
        self.deposit_all(self.qualities - self.qualities.mean())
        self.tau = np.sqrt(np.abs(self.tau)) / self.gather(self.tau.max(axis=1)).mean()
        self.tau *= self.random().uniform(0.9, 1.1, self.all_rows)[self.rows, None]
        second = self.solution(self.ranking[1])
        if self.last:
            starts, ends = self.edges(second, without=self.last)
            self.deposit((starts, ends), np.linspace(0, 1, len(starts)))
            self.reset(along=self.edges(self.last, without=self.best))
        self.last, self.costs = second, np.append(self.costs, self.cost(second))
        self.deposit(self.best, self.costs.mean() / self.cost(self.best))


def test_one_result_on_any_ranks_and_across_a_resume(cities, tmp_path):
    code = """
import sys, dmacs, numpy as np
from mpi4py import MPI
from tests.colony.test_user_rules import WEAK, Everything, Population, course
cities, path = sys.argv[1:]
packing = dmacs.BinPacking(np.random.default_rng(1).integers(250, 500, 90), 1000)
directed = dmacs.Tsp.from_matrix(np.random.default_rng(1).integers(1, 99, (30, 30)))
def whole(result):
    return course(result), result.pheromone.to_dense().tobytes()
for rule in (Everything, Population):
    for problem, own in (
        (cities, {}), (directed, {"construction": "replicated", "open": True}), (packing, {})
    ):
        options = {"algorithm": rule, **WEAK, **own}
        alone = dmacs.solve(problem, iterations=12, comm=MPI.COMM_SELF, **options)
        dmacs.solve(problem, iterations=7, checkpoint=path, overwrite=True, **options)
        resumed = dmacs.resume(path, iterations=12, algorithm=rule, keep_pheromone=True)
        assert resumed.iterations == 12 and whole(resumed) == whole(alone), (rule, problem)
for Population.size in (1, 2):  # The other ranks must not keep the class that they had before.
    options = {"algorithm": Population, "iterations": 5, **WEAK}
    alone = dmacs.solve(cities, comm=MPI.COMM_SELF, **options)
    assert whole(dmacs.solve(cities, **options)) == whole(alone)
tables = [{"algorithm": Population}, {"algorithm": "mmas"}, {"algorithm": Everything}]
for exchange in ("sync", "async"):
    result = dmacs.solve(cities, colony=tables, exchange=exchange, iterations=20)
    assert [each["parameters"]["rho"] for each in result.colonies] == [0.1, 0.2, 0.3]
"""
    script(3, code, cities, tmp_path / "a.h5", cwd=ROOT)


def test_a_mistake_on_any_rank_is_one_error_on_all(cities, tmp_path):
    code = """
import sys, dmacs, numpy as np
from mpi4py import MPI
cities, path = sys.argv[1:]
class IsLast:  # Rank 0's globals are those of the rule on every rank.
    def __bool__(self):
        from mpi4py import MPI
        return MPI.COMM_WORLD.rank == 2
is_last = IsLast()
def failing(step):
    class Mine(dmacs.MaxMinAntSystem):
        def update(self):
            if self.iteration == 3:
                step(self)
            super().update()
    return Mine
for step, cause, options in (
    (lambda rule: is_last and 1 / 0, "ZeroDivisionError", {}),
    (lambda rule: is_last and 1 / 0, "ZeroDivisionError", {"colonies": 2}),
    (lambda rule: is_last and sys.exit(), "SystemExit", {"colonies": 3, "exchange": "sync"}),
    (lambda rule: is_last and rule.tau.fill(np.nan), "not finite", {}),
    (lambda rule: is_last and rule.iteration_worst, "do not do the same", {}),
    (lambda rule: rule.deposit(rule.best, rule.tau.mean()), "do not do the same", {}),
    (lambda rule: setattr(rule, "old", rule.tau.copy()), "With --checkpoint its attributes", {}),
):
    files = {"checkpoint": path, "overwrite": True, "checkpoint_every": 1e-9}
    try:
        dmacs.solve(cities, algorithm=failing(step), iterations=10**9, **files, **options)
    except dmacs.InputError as error:
        assert cause in str(error) and "--algorithm __main__:Mine" in str(error), error
    else:
        raise AssertionError(cause)
class Early(dmacs.AntSystem):
    def __init__(self):
        assert not is_last, "only here"
try:
    dmacs.solve(cities, algorithm=Early)
    raise SystemExit("nothing was raised")
except dmacs.InputError as error:
    assert "only here" in str(error)
"""
    script(3, code, cities, tmp_path / "a.h5")
    assert in_process("inspect", tmp_path / "a.h5")["iterations"] == 2


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"update": api.Rule.update}, r"has no update\(self\)"),
        ({"update": lambda self: self.depost}, r"test_user_rules.py, line \d+: AttributeError"),
        ({"update": lambda self: self.solution(8)}, "no ant 8 among 8"),
        ({"update": lambda self: self.deposit([0, 1, 2], 1)}, "expected a solution, or"),
        ({"update": lambda self: self.deposit(([0], [40]), 1)}, "from 0 to 39"),
        ({"update": lambda self: self.deposit(([0, 1], [2]), 1)}, "as many starts as ends"),
        ({"update": lambda self: self.deposit(self.best, np.inf)}, "changed by inf"),
        ({"update": lambda self: self.targets.fill(99)}, "read-only"),
        ({"update": lambda self: self.gather([1])}, "one value for each row"),
        ({"update": lambda self: setattr(self, "s", {1})}, "cannot hold the set in self.s"),
        ({"update": lambda self: self.cost([0, 1])}, "expected a solution, not list"),
        ({"update": lambda self: (yield)}, "would never run"),
        ({"initial_level": lambda self: 0}, "τ0 = 0"),
        ({"initial_level": lambda self: None}, "must return a number, not None"),
        ({"highest_level": lambda self: self.qualities.max()}, "only be used in update"),
        ({"__init__": lambda self: self.tau}, "no trails yet"),
        ({"highest_level": lambda self: 0}, "τmin no more than τmax"),
        ({"__init__": lambda self, size: None}, "missing 1 required"),
        ({"defaults": {"recombine": True}}, "recombine is not one of ants, alpha, beta, q0"),
        ({"defaults": {"roh": 1}}, "the defaults of --algorithm .*'roh'"),
    ],
)
def test_mistakes_are_pointed_at(members, cause, tmp_path):
    rule = type("Mine", (api.Rule,), {"update": lambda self: None} | members)
    with pytest.raises(api.InputError, match=cause):
        api.solve(PLANE, algorithm=rule, iterations=2, checkpoint=tmp_path / "a.h5")


def test_a_solution_of_an_earlier_run_is_refused(cities):
    class Careless(Population):
        queue = deque(maxlen=5)  # noqa: RUF012

        def __init__(self):
            pass

    api.solve(cities, algorithm=Careless, iterations=3)
    for ranks in (1, 2):
        with pytest.raises(api.InputError, match="from another run"):
            api.solve(PLANE, algorithm=Careless, iterations=3, ranks=ranks)


def test_tours_with_the_same_edges_are_equal_also_after_a_resume(tmp_path):
    class Distinct(api.AntColonySystem):
        def __init__(self):
            self.seen = []

        def update(self):
            super().update()
            self.seen += copy.deepcopy([*map(self.solution, self.ranking)])
            self.seen[0].quality = 2
            tours = [on(self.edges(each).starts).tobytes() for each in self.seen]
            counts.append((len(set(self.seen)), len(set(tours)), len(tours)))

    counts, path = [], tmp_path / "a.h5"
    api.solve(PLANE, algorithm=Distinct, iterations=2, checkpoint=path)
    api.resume(path, algorithm=Distinct, iterations=4)
    assert 1 < counts[-1][0] == counts[-1][1] < counts[-1][2] == 32


def test_a_solution_does_not_equal_one_with_more_trails():
    class Subsets:
        def edges_not_in(self, one, other):
            return Edges(*[np.setdiff1d(one, other)] * 2)

    instance = Subsets()
    few, many = (admit(ScoredSolution(np.arange(n), 0, 1.0), instance) for n in (1, 2))
    assert few != many and many != few and few == copy.copy(few)


def test_a_rules_defaults_win_over_the_problems_but_not_over_options():
    problem = dataclasses.replace(PICKS, options={"alpha": 2, "beta": 2, "ants": 3})
    rule = type("Mine", (api.AntSystem,), {"defaults": {"alpha": 3, "beta": 3}})
    parameters = api.solve(problem, algorithm=rule, iterations=1, beta=5).parameters
    assert parameters.items() >= {"alpha": 3, "beta": 5, "ants": 3}.items()


def test_the_command_line_imports_a_rule_but_never_for_a_checkpoint(cities, tmp_path):
    shutil.copy(TUTORIAL, tmp_path)
    own, here = ["--algorithm", "population:Population"], {"cwd": tmp_path}
    dmacs("solve", cities, *own, "--iterations", 7, "--checkpoint", "a.h5", **here)
    assert "give --algorithm MODULE:Population again" in refusal("resume", "a.h5", **here)
    moved = ["--algorithm", f"{TUTORIAL}:Population", "--iterations", 15, "--ranks", 2]
    resumed = report("resume", tmp_path / "a.h5", *moved)
    straight = api.solve(cities, algorithm=Population, iterations=15, ranks=2, ants=8)
    assert resumed["solution"] == straight.solution
    for address, cause in (("population:deque", "not a subclass"), ("absent:A", "No module")):
        with pytest.raises(api.InputError, match=cause):
            api.solve(cities, algorithm=f"{tmp_path}/{address}")


def test_rules_with_one_name_are_told_apart_and_bring_the_modules_beside_them(cities, tmp_path):
    code = "import dmacs, {0}\nclass Mine(dmacs.AntSystem):\n    defaults = {{'rho': {0}.RHO}}\n"
    code += "    def update(self):\n        self.evaporate({0}.RHO)"
    for name, rho in (("v1", 0.25), ("v2", 0.75)):
        (tmp_path / name).mkdir()
        (tmp_path / name / f"beside_{name}.py").write_text(f"RHO = {rho}")
        (tmp_path / name / "one_name.py").write_text(code.format(f"beside_{name}"))
    tables = [{"algorithm": f"{tmp_path}/{name}/one_name:Mine"} for name in ("v1", "v2")]
    result = api.solve(cities, ranks=2, colony=tables, iterations=2)
    assert [each["parameters"]["rho"] for each in result.colonies] == [0.25, 0.75]
    twins = [{"algorithm": type("Mine", (api.AntSystem,), {})} for _ in range(2)]
    with pytest.raises(api.InputError, match="two different rules are named"):
        api.solve(cities, colony=twins)


def test_a_directed_instance_takes_no_edge_that_no_tour_can_have():
    rule = type("Mine", (api.Rule,), {"update": lambda self: self.deposit(([0], [2]), 1)})
    with pytest.raises(api.InputError, match="an odd node to an even one"):
        api.solve(api.Tsp.from_matrix(np.arange(81).reshape(9, 9) ** 2 % 47), algorithm=rule)


def test_a_checkpoint_with_a_false_solution_of_a_rule_is_refused(tmp_path):
    api.solve(PLANE, algorithm=Population, iterations=2, checkpoint=tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        assert file.attrs["format_version"] == 5
        data = file["colonies/0/rule/data"]
        data[3] = 1
        data.attrs["crc32"] = zlib.crc32(data[:])
    with pytest.raises(api.InputError, match=r"damaged.*no permutation"):
        api.resume(tmp_path / "a.h5", algorithm=Population, iterations=4)


_NUMERIC = arrays.arrays(
    st.sampled_from([bool, ">i2", "f4", complex]), arrays.array_shapes(min_dims=0, min_side=0)
)
_LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | _NUMERIC
_VALUES = st.recursive(
    _LEAVES | st.integers(0, 9).map(np.int32),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.tuples(inner)
        | st.lists(inner, max_size=3).map(lambda each: deque(each, 5))
        | st.dictionaries(st.integers() | st.tuples(st.text()), inner, max_size=3)
    ),
    max_leaves=6,
)


@given(_VALUES)
def test_a_rules_attributes_come_back_as_they_were(value):
    assert repr(decode(*encode({"a": value}), None)) == repr({"a": value})


@pytest.mark.parametrize("name", RULES)
def test_given_levels_hold_for_every_rule_and_across_a_resume(name, tmp_path):
    levels = {"tau0": 0.02, "tau_max": 0.04} | ({} if name == "acs" else {"tau_min": 0.015})
    options = {"algorithm": name, "candidates": "all", "rho": 0.5, **levels, **WEAK}
    first = api.solve(PLANE, iterations=1, checkpoint=tmp_path / "a.h5", **options)
    last = api.resume(tmp_path / "a.h5", iterations=9, keep_pheromone=True)
    assert last.parameters.items() >= levels.items()
    for tau in (each.pheromone.edges().levels for each in (first, last)):
        assert (tau.min(), tau.max()) == pytest.approx((levels.get("tau_min", 0.02), 0.04))


@pytest.mark.parametrize(("name", "others"), [("eas", lambda e: 1), ("ras", lambda e: e - 1)])
def test_elitists_weigh_the_best_tour(name, others):
    options = WEAK | {"algorithm": name, "ants": 1, "iterations": 1, "tau0": 1e-9}
    tops = [api.solve(PLANE, elitists=e, **options).pheromone.to_dense().max() for e in (2, 5)]
    assert tops[1] / tops[0] == pytest.approx((5 + others(5)) / (2 + others(2)))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"tau_min": 1}, "--tau-min has no meaning for acs"),
        ({"elitists": 1, "algorithm": "mmas"}, "--elitists has no meaning for mmas"),
        ({"elitists": 0, "algorithm": "ras"}, "above 0"),
        ({"tau_min": 2, "tau_max": 1, "algorithm": "as"}, "--tau-min 2 is above --tau-max 1"),
        ({"tau0": 0}, "--tau0 must be"),
        ({"tau_max": 1, "preset": "best"}, "rule of its own: leave out --tau-max"),
    ],
)
def test_senseless_levels_are_refused(options, cause):
    with pytest.raises(api.InputError, match=cause):
        api.solve(PLANE, **options)
