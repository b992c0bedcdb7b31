"""Halting a run before its search: in reading, in compiling and in set-up."""

import json
import os
import signal
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dmacs as api
from dmacs.run import progress, stages
from dmacs.run.stop import Reason
from dmacs.tsp.generate import random_points
from dmacs.tsp.rough import rough_visits
from tests import reference
from tests.support import DMACS, descendants, ranks_of, script, started, wait_until

# Each run is halted at the first report of the next stage, which only the last rank hears of.
_HALTED_IN_TURN = """
import gc, json, os, sys, dmacs
import numpy as np
from mpi4py import MPI
from dmacs.run import halted, stages
from dmacs.run.stop import Reason
from dmacs.tsp.prepared import PreparedTsp
comm, path, find = MPI.COMM_WORLD, sys.argv[1], halted._rough_solution
def rough_solution(*arguments):
    assert not any(type(each) is PreparedTsp for each in gc.get_objects()), "set-up is not freed"
    return find(*arguments)
halted._rough_solution = rough_solution
points = dmacs.Tsp.from_coordinates(np.random.default_rng(1).random((140_000, 2)))
matrix = dmacs.Tsp.from_matrix(np.random.default_rng(1).random((2100, 2100)))
found = {}
for problem, options in ((points, {"end": 5, "colonies": 2, "candidates": 5}), (matrix, {})):
    while True:
        gc.collect()
        before = set(found)
        def listener(self, stage, done):
            is_new = f"{problem.name}: {stage}" not in found and "input" not in stage
            if is_new and comm.rank == comm.size - 1:
                found[f"{problem.name}: {stage}"] = None
                return Reason.SIGNAL
            return 0
        stages.StageListener.__call__ = listener
        result = dmacs.solve(problem, ants=1, time_limit=1e-9, checkpoint=path, **options)
        found = comm.bcast(found, comm.size - 1)
        if set(found) == before:
            break
        is_right = result.scene.instance.cost(result.solution) == result.cost
        found[list(found)[-1]] = [result.stopped_by, is_right, os.path.exists(path)]
    comm.Barrier()
    comm.rank or os.remove(path)
    comm.Barrier()
comm.rank or print(json.dumps(found))
"""


@pytest.mark.drill
def test_every_stage_of_set_up_can_be_halted_and_gives_a_tour(tmp_path):
    done = script(3, _HALTED_IN_TURN, tmp_path / "a.h5", timeout=200)
    found = json.loads(done.stdout)
    of_points = "placing the cities", "numbering the cities", "finding neighbours"
    of_points += ("making the trails",)
    of_matrix = "scaling the distances", "numbering the cities", "finding neighbours"
    assert {f"points: {each}" for each in of_points} <= set(found)
    assert {f"matrix: {each}" for each in of_matrix} <= set(found)
    assert all(each == ["signal", True, False] for each in found.values())
    assert done.stderr.count("no checkpoint is written") == len(found)


@given(reference.problems(1, 30), st.data())
def test_a_rough_tour_keeps_the_fixed_edges_and_the_ends(problem, data):
    order = data.draw(st.permutations(problem.ids.tolist()))
    edges = [e for e in zip(order, order[1:], strict=False) if data.draw(st.booleans())]  # noqa: RUF007
    if problem.matrix is not None and data.draw(st.booleans()):
        problem = api.Tsp.from_matrix(np.triu(problem.matrix))
    start, end = (data.draw(st.sampled_from([None, city])) for city in (order[0], order[-1]))
    problem = problem.with_ends(data.draw(st.booleans()), start, end).with_fixed_edges(edges)
    problem.positions(problem.ids[rough_visits(problem)])  # It raises unless that is a tour.


def test_a_rough_tour_is_a_third_too_long_in_any_order_of_the_file():
    problem = random_points(20_000, 1)[0]
    backwards = api.Tsp.from_coordinates(problem.coordinates[::-1], metric="EUC_2D")
    one, other = (each.length(rough_visits(each)) for each in (problem, backwards))
    assert one == pytest.approx(other, 1e-3) and one < 1.33 * 0.7124e6 * 20_000**0.5


def test_a_halted_set_up_leaves_the_callers_own_error_alone(monkeypatch):
    monkeypatch.setattr(stages.StageListener, "__call__", lambda *_: Reason.TIME)
    try:
        (lambda divisor: 1 / divisor)(0)
    except ZeroDivisionError as error:
        assert api.solve(random_points(70_000, 1)[0]).stopped_by == "time"
        assert error.__traceback__.tb_next.tb_frame.f_locals == {"divisor": 0}


def test_a_resume_that_is_halted_in_set_up_reports_and_keeps_its_checkpoint(
    tmp_path, monkeypatch, capfd
):
    path, problem = tmp_path / "a.h5", random_points(70_000, 1)[0]
    first = api.solve(problem, construction="partitioned", iterations=1, checkpoint=path)
    before = path.read_bytes()
    monkeypatch.setattr(stages.StageListener, "__call__", lambda *_: Reason.TIME)
    again = api.resume(path, iterations=9)
    assert (again.solution, again.iterations, again.stopped_by) == (first.solution, 1, "time")
    assert path.read_bytes() == before and "the saved tour" in capfd.readouterr().err


def test_set_up_shows_progress_and_a_limit_that_is_long_past_ends_it(monkeypatch, capfd):
    problem = random_points(70_000, 1)[0]
    monkeypatch.setattr(progress, "_LOG_PERIODS", (0, 0))
    monkeypatch.setattr(stages, "GRACE_SECONDS", 0)
    halted = api.solve(problem, preset="best", time_limit=1e-9, initial=problem.ids, quiet=False)
    shown = capfd.readouterr().err
    assert halted.solution == problem.ids.tolist() and "s  placing the cities  50%" in shown
    assert "time ran out" in shown and "--time-limit" in shown


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_signal_ends_the_wait_for_input(tmp_path, ranks):
    os.mkfifo(pipe := tmp_path / "pipe")
    with started([*DMACS, "solve", pipe, "--ranks", ranks]) as process, pipe.open("w"):
        os.kill(ranks_of(process.pid)[1] if ranks > 1 else process.pid, signal.SIGTERM)
        err = process.communicate(timeout=60)[1]
    assert process.returncode == 1 and "the run was stopped while reading" in err


def test_a_signal_ends_the_compilation(cities, tmp_path):
    with started(
        [*DMACS, "solve", cities, "--json"], {"DMACS_CACHE_DIR": str(tmp_path)}
    ) as process:
        (compiler,) = wait_until(lambda: descendants(process.pid))
        process.terminate()
        out, err = process.communicate(timeout=60)
    assert json.loads(out)["stopped_by"] == "signal" and "compiling the kernels" in err
    assert not list(tmp_path.glob("*/ready.*")) and not os.path.exists(f"/proc/{compiler}")


def test_the_time_limit_ends_the_wait_for_standard_input_before_ranks_start():
    command = [*DMACS, "solve", "-", "--ranks", 2, "--time-limit", 0.1]
    with started(command, stdin=subprocess.PIPE) as process:
        assert process.wait(60) == 1 and "time ran out while reading" in process.stderr.read()


def test_a_rough_tour_of_a_matrix_always_goes_to_the_nearest_city():
    matrix = np.random.default_rng(1).random((50, 50))
    visits = rough_visits(api.Tsp.from_matrix(matrix))
    for step in range(1, 50):
        assert matrix[visits[step - 1], visits[step:]].argmin() == 0
