import json
import os
import signal
import threading
import time
from pathlib import Path

import pytest

import dmacs as api
from dmacs.parallel.reporting import report
from dmacs.run import execute, stages, start
from dmacs.run.halt import HaltCheck
from dmacs.run.stop import Reason
from dmacs.tsp.ants import colony
from dmacs.tsp.search import three_opt
from tests.launch import Launch
from tests.support import (
    DMACS,
    course,
    descendants,
    in_process,
    mpirun,
    ranks_of,
    script,
    started,
    wait_until,
    write_instance,
)


def endless(cities, path, *more):
    return [
        *DMACS,
        "solve",
        cities,
        "--ants",
        4,
        "--iterations",
        10**9,
        "--checkpoint",
        path,
        "--json",
        *more,
    ]


def outcome(process):
    out, err = process.communicate(timeout=60)
    assert process.returncode == 0, err
    return json.loads(out)


@pytest.mark.parametrize(("name", "rank"), [("SIGUSR1", 2), ("SIGTERM", 0), ("SIGINT", 1)])
def test_a_signal_to_any_rank_stops_and_saves_all(cities, tmp_path, name, rank):
    path = tmp_path / "a.h5"
    with started([*mpirun(3), *endless(cities, path)]) as process:
        wait_until(path.exists)
        os.kill(ranks_of(process.pid)[rank], getattr(signal, name))
        result = outcome(process)
    assert result["stopped_by"] == in_process("inspect", path)["stopped_by"] == "signal"
    iterations = result["iterations"] + 30
    straight = api.solve(cities, ants=4, iterations=iterations)
    assert course(api.resume(path, iterations=iterations)) == course(straight)


@pytest.mark.parametrize(
    ("name", "early"), [("SIGINT", False), ("SIGTERM", False), ("SIGTERM", True)]
)
def test_a_signal_to_the_parent_stops_its_ranks_and_leaves_none(cities, tmp_path, name, early):
    path = tmp_path / "a.h5"
    with started(endless(cities, path, "--ranks", 2), start_new_session=True) as process:
        wait_until(lambda: descendants(process.pid) if early else path.exists())
        family = descendants(process.pid)
        os.killpg(process.pid, getattr(signal, name))  # As a terminal does with Ctrl-C.
        assert outcome(process)["stopped_by"] == "signal"
    assert path.exists() and not any(Path(f"/proc/{pid}").exists() for pid in family)


def test_a_second_ctrl_c_is_no_success(cities, tmp_path):
    path, env = tmp_path / "a.h5", {"TMPDIR": str(tmp_path)}
    with started(endless(cities, path, "--ranks", 2), env) as process:
        wait_until(path.exists)
        os.kill(ranks_of(process.pid)[0], signal.SIGSTOP)  # So that the run cannot finish first.
        process.send_signal(signal.SIGINT)
        wait_until(lambda: any(tmp_path.glob("dmacs-launch-*/stop")))
        process.send_signal(signal.SIGINT)
        _, err = process.communicate(timeout=60)
    assert (process.returncode, err.splitlines()[-1:]) == (1, ["dmacs: error: interrupted"])


def test_ranks_do_not_outlive_a_killed_parent(cities, tmp_path):
    path = tmp_path / "a.h5"
    with started(endless(cities, path, "--ranks", 2)) as process:
        wait_until(path.exists)
        ranks = ranks_of(process.pid)
        process.kill()
        wait_until(lambda: not any(Path(f"/proc/{pid}/cwd").exists() for pid in ranks))
    assert len(ranks) == 2


def test_an_idle_rank_can_halt_a_long_local_search(tmp_path):
    instance = write_instance(tmp_path / "a.tsp", 30000)
    # A blind ant leaves so much to repair that the iteration takes seconds, all on rank 0.
    blind = ["--ants", 1, "--beta", 0, "--q0", 0, "--candidates", 300, "--iterations", 10**9]
    with started([*mpirun(2), *DMACS, "solve", instance, *blind, "--json"]) as process:
        process.stderr.readline()
        time.sleep(1)
        os.kill(ranks_of(process.pid)[1], signal.SIGUSR1)
        result = outcome(process)
    assert result["stopped_by"] == "signal"
    assert api.read(instance).cost(result["solution"]) == result["cost"]


@pytest.mark.parametrize("looks", [1, 4, 9, 30, 47])
def test_a_halt_inside_an_iteration_is_undone(cities, tmp_path, monkeypatch, looks):
    straight = api.solve(cities, iterations=25, local_search="2opt")
    answers = iter([Reason.NONE] * looks)
    with monkeypatch.context() as patch:
        patch.setattr(colony, "_ROUNDS_PER_SLICE", 50)
        patch.setattr(three_opt, "CITIES_PER_SLICE", 400)
        patch.setattr(HaltCheck, "__call__", lambda _: next(answers, Reason.SIGNAL))
        saving = {"checkpoint": tmp_path / "a.h5", "on_signal": "return"}
        halted = api.solve(cities, iterations=25, local_search="2opt", **saving)
    assert halted.stopped_by == "signal"
    assert course(api.resume(tmp_path / "a.h5")) == course(straight)


def test_a_halt_in_the_local_updates_undoes_the_iteration_on_all_ranks(cities, tmp_path):
    code = """
import os, signal
from mpi4py import MPI
from dmacs.parallel import blocks
from dmacs.tsp import pheromone
listing, calls = pheromone.list_departures, []
def list_departures(*arguments):
    calls.append(1)
    if len(calls) == 4 and MPI.COMM_WORLD.rank:
        os.kill(os.getpid(), signal.SIGUSR1)
    return listing(*arguments)
def remember(self):
    assert len(calls) in (0, 3, 4, 7, 10), "the listing went on"
    keep(self)
keep, pheromone.SparsePheromone.remember = pheromone.SparsePheromone.remember, remember
pheromone.list_departures, blocks._ENTRIES_PER_PIECE = list_departures, 100
"""
    options, path = {"construction": "replicated", "ants": 5, "iterations": 5}, tmp_path / "a.h5"
    with Launch(2, set_up=code) as ranks:
        halted, resumed = ranks.solve(cities, checkpoint=path, **options), ranks.resume(path)
    assert (halted.stopped_by, halted.iterations) == ("signal", 2)
    assert course(resumed) == course(api.solve(cities, **options))


@pytest.mark.drill
def test_a_halt_in_a_long_global_update_undoes_the_iteration_on_all_ranks(tmp_path):
    code = """
import os, signal, sys
import dmacs
from mpi4py import MPI
from dmacs.colony.updates import Updates
from dmacs.parallel import blocks
from dmacs.tsp import pheromone
path, saved = sys.argv[1:]
def course(result):
    costs = [(each.iteration, each.cost) for each in result.history]
    return result.solution, result.tours, costs, result.pheromone.to_dense().tolist()
def signalling(kernel):
    def call(*arguments):
        if steps_left and not steps_left.pop() and MPI.COMM_WORLD.rank == 1:
            os.kill(os.getpid(), signal.SIGUSR1)
        kernel(*arguments)
    return call
def global_update(self):
    steps_left[:] = plan.pop(self.context.state.iteration, ())
    update(self)
update, Updates.global_update = Updates.global_update, global_update
for name in ("scale", "change_links", "change_edges"):
    setattr(pheromone, name, signalling(getattr(pheromone, name)))
usual, steps_left, plan = blocks._ENTRIES_PER_PIECE, [], {}
for rule, step in (("as", 0), ("as", 2), ("eas", 3), ("ras", 3), ("mmas", 0), ("bwas", 2)):
    options = {"construction": "replicated", "ants": 5, "candidates": 4, "algorithm": rule}
    options |= {"local_search": "none", "keep_pheromone": True, "on_signal": "return"}
    blocks._ENTRIES_PER_PIECE = usual
    first, whole = (course(dmacs.solve(path, iterations=n, **options)) for n in (1, 4))
    blocks._ENTRIES_PER_PIECE = 55  # Two ranks get an empty piece.
    plan[2] = range(step + 1)
    halted = dmacs.solve(path, iterations=4, checkpoint=saved, overwrite=True, **options)
    assert halted.stopped_by == "signal" and course(halted) == first, rule
    assert course(dmacs.resume(saved, keep_pheromone=True)) == whole, rule
options |= {"algorithm": "as", "local_search": "2opt", "recombine": True}
costs = [dmacs.solve(path, iterations=n, **options).cost for n in (1, 2)]
for iteration, is_undone in ((1, True), (2, False)):  # Neither loses the iteration's offspring.
    plan[iteration] = range(1)
    halted = dmacs.solve(path, iterations=4, **options | {"keep_pheromone": is_undone})
    assert (halted.stopped_by, halted.iterations) == ("signal", iteration - is_undone)
    assert halted.cost == costs[iteration - 1]
"""
    script(3, code, write_instance(tmp_path / "a.tsp", 100), tmp_path / "a.h5")


@pytest.mark.parametrize("options", [{}, {"preset": "best"}, {"local_search": "lk", "ants": 2}])
def test_a_run_without_time_for_an_iteration_names_a_limit_that_does(tmp_path, capfd, options):
    problem = api.read(write_instance(tmp_path / "a.tsp", 3000))
    assert api.solve(problem, time_limit=1e-6, quiet=True, **options).iterations == 0
    (warning,) = capfd.readouterr().err.splitlines()
    assert "before the first iteration ended, so this is only a start tour" in warning
    limit = float(warning.partition("--time-limit ")[2].split()[0])
    assert api.solve(problem, time_limit=limit, iterations=1, quiet=True, **options).iterations == 1
    assert not capfd.readouterr().err


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
@pytest.mark.parametrize("ranks", [1, 2])
def test_a_program_is_warned_of_a_signal_or_gets_it_after_the_save(cities, tmp_path, name, ranks):
    def solve(path, **more):
        def send():
            wait_until(path.exists)
            os.kill(os.getpid(), getattr(signal, name))

        threading.Thread(target=send, daemon=True).start()
        return api.solve(cities, time_limit=60, ranks=ranks, checkpoint=path, **more)

    with pytest.warns(RuntimeWarning, match="a signal stopped the run .*on_signal"):
        assert solve(tmp_path / "a.h5").stopped_by == "signal"
    with pytest.raises(api.Interrupted) as caught:
        solve(tmp_path / "b.h5", on_signal="raise")
    saved = in_process("inspect", tmp_path / "b.h5")
    assert (saved["stopped_by"], saved["cost"]) == ("signal", caught.value.result.cost)


def test_a_signal_before_a_solution_or_after_the_search_is_raised_too(cities, monkeypatch):
    with pytest.raises(api.InputError, match="on_signal must be"):
        api.solve(cities, on_signal="stop")
    monkeypatch.setattr(execute, "write_outputs", lambda *_: signal.raise_signal(signal.SIGINT))
    with pytest.raises(api.Interrupted, match="came as the run") as caught:
        api.solve(cities, iterations=2, on_signal="raise")
    assert caught.value.result.stopped_by == "iterations"
    monkeypatch.setattr(start, "load_problem", lambda *_: report("reading", 0.0))
    monkeypatch.setattr(stages.StageListener, "__call__", lambda *_: Reason.SIGNAL)
    with pytest.raises(api.Interrupted, match="while reading") as caught:
        api.solve(cities, on_signal="raise")
    assert caught.value.result is None


def test_a_late_signal_to_one_rank_is_raised_on_all_even_beside_an_error(cities):
    code = """
import signal, sys, dmacs, pytest
from dmacs.run import execute
execute.write_outputs = lambda *_: signal.raise_signal(signal.SIGTERM) or "a full disk"
with pytest.raises(dmacs.Interrupted, match="a full disk") as caught:
    dmacs.solve(sys.argv[1], iterations=2, on_signal="raise")
assert caught.value.result.iterations == 2
"""
    script(2, code, cities)
