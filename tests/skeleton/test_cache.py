"""Users' compiled code is cached, and never stale."""

import collections
import importlib
import math
import sys
import types

import numba
import numpy as np
import pytest

import dmacs
from dmacs.compiled.fingerprint import fingerprint, type_of
from dmacs.compiled.keyed import is_cached
from dmacs.skeleton.compiler import kernels_of
from tests.skeleton.test_protocol import BEST_PICKS
from tests.support import run, script

MODULE = """
import collections, numba, numpy as np, dmacs
Data = collections.namedtuple("Data", "values")
@numba.njit(forceinline=False)
def bonus(depth):
    return {bonus} + np.sort(np.arange(depth)[::-1])[0] + np.linspace(0, 1, depth).argmin()
def start(data, ant):
    return 0
def attraction(data, ant, row, element):
    return 1.0
def take(data, ant, row, element):
    ant.solution[0] = element
    return -1
def score(data, ant):
    return data.values.copy()[ant.solution[0]] + bonus(len(data.values)) + np.random.randint(1)
def trails(data, ant, out):
    return 0
def problem(size):
    functions = dict(start=start, attraction=attraction, take=take, score=score, trails=trails)
    return dmacs.Problem(data=Data(np.arange(size)), elements=size, length=1, **functions)
"""
_SOLVE = """
import runpy, sys, dmacs
from numba.core import event
from mpi4py import MPI
for path in sys.argv[2:]:
    problem = None if MPI.COMM_WORLD.rank else runpy.run_path(path)["problem"](int(sys.argv[1]))
    with event.install_recorder("numba:compile") as recorder:
        cost = dmacs.solve(problem, iterations=2).cost
    has_compiled = MPI.COMM_WORLD.allreduce(len(recorder.buffer)) > 0
    MPI.COMM_WORLD.rank or print(cost, has_compiled)
"""


@pytest.mark.drill
def test_a_problem_compiles_once_and_again_after_an_edit(tmp_path):
    one, two = tmp_path / "one.py", tmp_path / "two.py"
    first = hash(tmp_path) % 10**12  # The cache outlasts the test.
    for path, bonus in ((one, first), (two, first + 1)):
        path.write_text(MODULE.format(bonus=bonus))
        assert run([sys.executable, "-c", _SOLVE, 3, path]).stdout == f"{bonus} True\n"
    # Both versions of the helper have one name in the machine code.
    lines = script(2, _SOLVE, 5, one, two).stdout.splitlines()
    assert lines == [f"{first} False", f"{first + 1} False"]


@pytest.mark.drill
def test_checking_a_solution_compiles_once(tmp_path):
    (tmp_path / "one.py").write_text(MODULE.format(bonus=hash(tmp_path) % 10**12))
    code = _SOLVE.replace("dmacs.solve(problem, iterations=2).cost", "problem.cost([1])")
    outputs = (run([sys.executable, "-c", code, 3, tmp_path / "one.py"]).stdout for _ in range(2))
    assert [each.split()[1] for each in outputs] == ["True", "False"]


def test_code_that_cannot_be_cached_runs_beside_code_that_is(tmp_path, monkeypatch):
    source = MODULE.format(bonus="odd(depth)").replace(
        "    return -1", "    print(data)\n    return -1"
    )
    for name, other, value in (("odd", "even", 0), ("even", "odd", 1)):
        source += f"@numba.njit\ndef {name}(n):\n    if n == 0:\n        return {value}\n"
        source += f"    return {other}(n - 1)\n"
    (tmp_path / "calls_in_a_circle.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    dmacs.solve(BEST_PICKS, iterations=1)  # Its private copy of numba's runtime must not be linked.
    problem = importlib.import_module("calls_in_a_circle").problem(3)
    assert dmacs.solve(problem, iterations=1).cost == 1
    key = kernels_of(problem, False).build.py_func.__qualname__.rpartition("_")[2]
    assert [is_cached(key, entry) for entry in ("build", "score", "trails")] == [False, False, True]


def named(source, **scope):
    exec(source, scope)
    return fingerprint([scope["f"]])


def with_helper(constant, **options):
    scope = {"K": constant}
    exec("def g(x): return K * x", scope)
    return numba.njit(**options)(scope["g"])


def module_with(value):
    module = types.ModuleType("helpers")
    module.factor, module.unused = value, object()
    return module


@pytest.mark.parametrize(
    ("source", "make", "one", "other"),
    [
        ("K * x", lambda value: value, 1, 1.0),
        ("K * x", np.float32, 0.1, 0.1 + 1e-8),
        ("K[x]", lambda value: np.r_[np.zeros(2000), value, np.zeros(2000)], 1, 2),
        ("K[x]", lambda value: (1, (value,)), 1, 2),
        ("K(x)", lambda value: value, math.sin, np.cos),
        ("K.sin(x)", lambda value: value, math, np),
        ("K(x)", with_helper, 1, 2),
        ("K(x)", lambda value: with_helper(1, fastmath=value), False, True),
        ("K.factor", module_with, 1, 2),
        ("[K for _ in x]", lambda value: value, 1, 2),
        ("K(x, x).a", lambda value: collections.namedtuple("Pair", value), "a b", "b a"),
    ],
)
def test_the_fingerprint_follows_all_that_a_function_reaches(source, make, one, other):
    names = [named(f"def f(x): return {source}", K=make(each)) for each in (one, one, other)]
    assert all(names) and names[0] == names[1] != names[2]


def test_it_follows_code_and_closures_but_not_comments():
    plain = named("def f(x): return x + 1")
    assert plain == named("# moved\n\ndef f(x):\n    return x + 1  # one")
    assert plain not in (named("def f(x): return x + 2"), named("def f(x): return x - 1"))
    closure = "def make(k): return lambda x: k * x\nf = make({})"
    assert named(closure.format(1)) != named(closure.format(2))
    pairs = (collections.namedtuple("Pair", fields)(1, 2) for fields in ("a b", "b a"))
    assert type_of(next(pairs)) != type_of(next(pairs))


def test_what_could_change_unnoticed_has_no_fingerprint():
    source, helper = "def f(x): return K(x)", with_helper(1)
    for unknown in (lambda x: x, [1], np.array([None]), numba.vectorize(lambda x: x)):
        assert named(source, K=unknown) is None
    before = named(source, K=helper)
    helper(1)
    assert named(source, K=helper) == before
    helper.py_func.__globals__["K"] = 2  # Its machine code still has 1.
    assert named(source, K=helper) is None
