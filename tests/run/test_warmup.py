"""Compiling the kernels once."""

import shutil
import sys

import pytest

from dmacs.compiled.cache import cache_directory
from dmacs.parallel.comm import Comm
from dmacs.problem.construction import KernelGroup
from dmacs.run import warmup
from tests.parallel.test_shared import ALL_SHARED
from tests.support import dmacs, mpich, run, script


@pytest.mark.drill
def test_eight_ranks_on_an_empty_cache_compile_once(cities, tmp_path):
    code = """
import sys
from dmacs.cli.main import main
from dmacs.compiled import jit
jit.Cache.save_overload = lambda *_: print("compiled here", file=sys.stderr)
sys.addaudithook(lambda name, a: name == "subprocess.Popen" and print(*a[1], file=sys.stderr))
main()
"""
    empty = {"DMACS_CACHE_DIR": str(tmp_path)}
    done = script(8, code, "solve", cities, "--iterations", 1, env=empty, timeout=400)
    assert done.stderr.count("compiling the kernels") == done.stderr.count("run.warmup") == 1
    saved = list(tmp_path.glob("*/*.nbc"))
    assert len(saved) > 5 and "compiled here" not in done.stderr
    assert "compiling" not in dmacs("solve", cities, "--iterations", 9, env=empty).stderr
    assert len(saved) == len(list(tmp_path.glob("*/*.nbc")))


def test_each_group_is_compiled_once_and_what_another_process_fails_at_is_made_up(
    tmp_path, monkeypatch
):
    here, elsewhere = [], []

    def group(name, **marks):
        return KernelGroup(name, lambda solve: here.append(name), **marks)

    def compile_elsewhere(*shares):
        elsewhere.append([[each.name for each in groups] for groups in shares])
        for name in {name for names in elsewhere[-1] for name in names} - {"c"}:
            (tmp_path / f"ready.{name}").touch()

    monkeypatch.setattr(warmup, "cache_directory", lambda: tmp_path)
    monkeypatch.setattr(warmup, "allowed_cores", lambda: [0, 1])
    monkeypatch.setattr(warmup, "_compile_elsewhere", compile_elsewhere)
    base = group("base", is_shared=True)
    groups = [group("a"), base, group("slow", is_slow=True), base, group("b"), group("c")]
    assert warmup.ensure_compiled(Comm(), groups) > 0
    assert (here, elsewhere) == (["c"], [[["base"]], [["slow"], ["a", "b", "c"]]])
    assert warmup.ensure_compiled(Comm(), groups) == 0


_EVERY_METHOD = """
import itertools, sys
import numpy as np
from numba.core import event
import dmacs
from dmacs.colony.parameters import ALGORITHMS
from dmacs.run.registry import POLICIES, constructions_of, CONSTRUCTIONS
from dmacs.tsp.bound import held_karp
held_karp.ascent_steps = lambda *_: 90  # More would call the same kernels.
random = np.random.default_rng(1)
points = dmacs.Tsp.from_coordinates(random.random((2100, 2)))
small = dmacs.Tsp.from_coordinates(random.random((60, 2)) * 80, metric="great-circle")
tours = [small, small.with_ends(start=0, end=5), dmacs.Tsp.from_matrix(random.random((30, 30)))]
others = [dmacs.BinPacking(sizes=random.integers(250, 500, 60), capacity=1000)]
others += [dmacs.Knapsack(profits=random.random(40), weights=random.random((2, 40)), capacities=[5, 5])]
runs = []
for family, problems in zip(CONSTRUCTIONS, (tours, others), strict=True):
    for name, construction in zip(CONSTRUCTIONS[family], constructions_of(family)):
        variants = [{"local_search": each} for each in construction.local_searches]
        variants += [{"algorithm": each} for each in ALGORITHMS]
        variants += [{"colonies": 2, "exchange": each, "iterations": 18} for each in POLICIES]
        variants += [{"recombine": True}, {"lower_bound": True}, {"threads": 2}, {"candidates": "all"}]
        runs += [(problems[0], each, name) for each in variants]
        few = [{}, {"lower_bound": True}, {"local_search": construction.local_searches[-2]}]
        runs += [(*each, name) for each in itertools.product(problems[1:], few)]
runs += [(points, {"iterations": 32, "lower_bound": True}, each) for each in ("focused", "partitioned")]
done = set()
with event.install_recorder("numba:compile") as recorder:
    for problem, options, name in runs:
        options = {"iterations": 20 if name == "focused" else 2, "ants": 2, "construction": name} | options
        if name == "partitioned":
            options["iterations"] = 2
        try:
            dmacs.solve(problem, **options)
            if "recombine" in options or "lower_bound" in options:
                dmacs.solve(problem, checkpoint=sys.argv[1], overwrite=True, **options)
                dmacs.resume(sys.argv[1], iterations=options["iterations"] + 1)
        except dmacs.InputError:
            continue
        done.add((problem.kind, name))
        assert not recorder.buffer, (problem, options, recorder.buffer[0][1].data)
assert len(done) == 9, done
"""  # noqa: E501


@pytest.mark.drill
def test_no_method_compiles_after_doctor_under_either_library(tmp_path):
    cache, (launcher, library) = {"DMACS_CACHE_DIR": str(tmp_path)}, mpich()
    # What a test has compiled since doctor marked its last group is left out.
    end = max(mark.stat().st_mtime for mark in cache_directory().glob("ready.*"))
    copy = shutil.copytree(cache_directory(), tmp_path / cache_directory().name)
    for file in copy.glob("*.nbc"):
        if file.stat().st_mtime > end:
            file.unlink()
    script(2, _EVERY_METHOD, tmp_path / "a.h5", env=cache, timeout=300)
    run(
        [launcher, "-n", 2, sys.executable, "-c", ALL_SHARED + _EVERY_METHOD, tmp_path / "b.h5"],
        env=cache | library,
        timeout=300,
    )
