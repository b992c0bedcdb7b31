"""Colonies on real ranks."""

import json
import os
import shutil
import signal
import time
from types import SimpleNamespace

import numpy as np
import pytest

import dmacs as api
from dmacs.colony.parameters import ALGORITHMS
from dmacs.cooperation.asynchronous import Asynchronous, BestSolutionMessage
from dmacs.run.registry import POLICIES
from tests.launch import Launch
from tests.support import (
    DMACS,
    ROOT,
    TCP,
    course,
    essence,
    in_process,
    mpich,
    ranks_of,
    refusal,
    report,
    script,
    started,
    wait_until,
    write_instance,
)

WEAK = {"ants": 3, "local_search": "2opt"}


def test_every_policy_resumes_and_the_synchronous_ones_repeat_on_any_split(
    launch, cities, tmp_path
):
    common = WEAK | {"colonies": 3, "construction": "replicated"}
    options = {name: common | {"exchange": name, "adapt": name != "none"} for name in POLICIES}
    options["fitness"]["construction"] = "lockstep"
    for name in ("sync", "pheromone", "hypercube"):
        options[name]["exchange_every"] = 4
    colonies = set()
    for name, each in options.items():
        launch.solve(cities, ranks=3, iterations=16, checkpoint=tmp_path / name, **each)
        straight = launch.solve(cities, ranks=3, iterations=36, **each)
        resumed = launch.resume(tmp_path / name, ranks=5, iterations=36)
        assert api.read(cities).cost(resumed.solution) == resumed.cost
        assert (resumed.tours, len(resumed.colonies)) == (324, 3)
        assert name == "async" or essence(straight) == essence(resumed), name
        colonies.add(str(straight.colonies))
    assert len(colonies) == len(POLICIES)


@pytest.mark.parametrize("construction", ["lockstep", "replicated"])
def test_every_rule_is_the_same_on_other_ranks_and_across_a_resume(
    launch, cities, tmp_path, construction
):
    for rule in ALGORITHMS:
        options = WEAK | {"algorithm": rule, "construction": construction}
        api.solve(cities, iterations=5, checkpoint=tmp_path / rule, **options)
        launch.resume(tmp_path / rule, ranks=2, iterations=15, threads=2)
        resumed = api.resume(tmp_path / rule, iterations=30)
        assert course(resumed) == course(api.solve(cities, iterations=30, **options)), rule


def test_what_each_policy_hands_over(cities):
    code = """
import json, sys, dmacs, numpy as np
from mpi4py import MPI
from dmacs.cooperation.synchronous import Synchronous
seen, exchange = [], Synchronous.exchange
def spy(self):
    look = lambda: [self.colony.pheromone.trails.tau[:, :300].tolist(), self.colony.state.solution.tolist(), self.colony.state.cost]
    before = look(); exchange(self); seen.append([before, look()])
Synchronous.exchange = spy
for name in ("sync", "pheromone", "hypercube"):
    dmacs.solve(sys.argv[1], colonies=2, exchange=name, exchange_every=3, iterations=4, candidates="all", algorithm="as", local_search="none")
json.dump(seen, open(f"{sys.argv[2]}{MPI.COMM_WORLD.rank}", "w"))
"""  # noqa: E501
    script(2, code, cities, cities.parent / "seen")
    seen = [json.loads((cities.parent / f"seen{rank}").read_text()) for rank in range(2)]
    sync, trails, cube = zip(*seen, strict=True)
    best = min(range(2), key=lambda rank: sync[rank][0][2])
    assert sync[0][0][1] != sync[1][0][1] and sync[0][1][1] == sync[1][1][1] == sync[best][0][1]
    assert trails[0][1][0] == trails[1][1][0] == trails[best][0][0] != trails[1 - best][0][0]
    (own, _, _), (after, _, _) = cube[0]
    (theirs, tour, _), on_tour = cube[1][0], np.zeros((300, 300))
    on_tour[tour, np.roll(tour, 1)] = on_tour[np.roll(tour, 1), tour] = 1
    assert np.allclose(after, 0.5 * np.array(own) + 0.5 * on_tour * theirs, rtol=1e-5)


@pytest.mark.parametrize("policy", ["async", "none", "sync"])
def test_one_colony_at_the_target_stops_all(launch, cities, policy):
    goal = api.solve(cities, iterations=3).cost
    colonies = [{}, {"local_search": "none", "beta": 0, "alpha": 0}]  # The second never gets there.
    options = {"colony": colonies, "exchange": policy, "target": goal, "ants": 8}
    result = launch.solve(
        cities, ranks=3, **options, **({"exchange_every": 10**6} if policy == "sync" else {})
    )
    assert result.stopped_by == "target" and result.cost <= goal


@pytest.mark.parametrize(("policy", "shares"), [("async", True), ("none", False)])
def test_a_blind_colony_gets_the_best_tour_only_by_exchange(launch, cities, policy, shares):
    colonies = [{"local_search": "none", "beta": 0, "alpha": 0}, {}]
    result = launch.solve(
        cities, ranks=3, colony=colonies, exchange=policy, stall=100, adapt=shares
    )
    blind, seeing = result.colonies
    assert (blind["cost"] < 1.2 * seeing["cost"]) == shares
    assert (blind["parameters"]["ants"], seeing["parameters"]["ants"]) == (16, 8)


def test_a_lagging_colony_takes_after_the_best(launch, cities):
    colonies = [{"local_search": "none", "beta": 0, "alpha": 0}, {"beta": 5}]
    options = {"colony": colonies, "exchange": "pheromone", "exchange_every": 1, "iterations": 7}
    lagging, leading = launch.solve(cities, ranks=2, adapt=True, **options).colonies
    assert 4 <= lagging["parameters"]["beta"] <= 6 and lagging["parameters"]["beta"] != 5
    assert leading["parameters"]["beta"] == 5


def test_all_colonies_must_stall(cities):
    with Launch(2, env=TCP) as ranks:
        for name in ("async", "fitness"):
            assert ranks.solve(cities, colonies=2, exchange=name, stall=5).stopped_by == "stall"


@pytest.mark.drill
def test_a_paused_colony_holds_up_neither_the_others_nor_the_saves(cities, tmp_path):
    path = tmp_path / "a.h5"
    options = ["--ranks", 3, "--colonies", 3, "--checkpoint", path, "--checkpoint-every", 0.05]

    def iterations():
        return [colony["iterations"] for colony in in_process("inspect", path)["colonies"]]

    with started([*DMACS, "solve", cities, *options, "--time-limit", 80, "--json"]) as process:
        wait_until(path.exists)
        paused = ranks_of(process.pid)[1]
        os.kill(paused, signal.SIGSTOP)
        time.sleep(0.5)
        before = iterations()
        wait_until(lambda: min(iterations()[::2]) > max(before) + 100)
        assert iterations()[1] == before[1]
        os.kill(paused, signal.SIGCONT)
        wait_until(lambda: iterations()[1] > before[1])
        process.terminate()
        out, err = process.communicate(timeout=60)
    assert json.loads(out)["stopped_by"] == "signal" and "warning" not in err


def test_a_slow_receiver_has_one_tour_under_way_and_shutdown_leaves_none(cities):
    code = """
import sys, time, dmacs
from mpi4py import MPI
from dmacs.parallel.mailbox import Mailbox
from dmacs.colony.colony import Colony
send, close, record, queued = Mailbox.send, Mailbox.close, Colony.record, []
def spy(self, value, rank):
    send(self, value, rank); queued.append(len(self._outgoing[rank]))
def closed(self):
    close(self); self._raw.Barrier()
    assert not (self._raw.Iprobe() or self._incoming or self._outgoing)
def slow(self):
    time.sleep(1 if MPI.COMM_WORLD.rank and not self.state.iteration else 0); return record(self)
Mailbox.send, Mailbox.close, Colony.record = spy, closed, slow
result = dmacs.solve(sys.argv[1], colonies=2, iterations=100, local_search="2opt")
MPI.COMM_WORLD.rank or print(max(queued), len(queued) < len(result.history))
"""
    assert script(2, code, cities).stdout.split() == ["1", "True"]


def test_a_mailbox_frees_what_it_has_delivered():
    code = """
import numpy as np
from dmacs.parallel.world import world
from tests.support import wait_until
comm = world()
box = comm.mailbox()
box.send(np.arange(10**5), 1 - comm.rank)
got = []
wait_until(lambda: got.extend(box.receive()) or (got and not box._outgoing), 20)
box.close()
"""
    script(2, code, cwd=ROOT)


@pytest.mark.parametrize(("own", "taken"), [(90, []), (110, [100])])
def test_a_solution_that_came_during_an_iteration_is_judged_after_it(own, taken):
    policy, state = Asynchronous.__new__(Asynchronous), SimpleNamespace(objective=95)
    policy.colony = SimpleNamespace(state=state, merges_solutions=False, is_in_generations=False)
    policy._keep_best([BestSolutionMessage(100, None, None, 1)])
    state.objective = own  # A first iteration may also replace the start by a worse solution.
    assert [message.objective for message in policy._take_useful()] == taken


def test_other_rank_and_colony_counts_keep_the_best_tour_and_the_effort(launch, cities, tmp_path):
    path = tmp_path / "a.h5"
    last = launch.solve(cities, ranks=4, colonies=4, exchange="none", iterations=3, checkpoint=path)
    shutil.copy(path, tmp_path / "alone.h5")
    for options in ({}, {"colonies": 2, "exchange": "fitness"}):
        same = launch.resume(path, ranks=3, **options)
        assert (same.cost, same.tours, course(same)) == (last.cost, 96, course(last))
    alone = api.resume(tmp_path / "alone.h5")
    assert (alone.cost, alone.tours, course(alone)) == (last.cost, 96, course(last))
    onward = launch.resume(path, ranks=2, tours=96 + 16 * 20)
    assert (onward.iterations, len(onward.colonies)) == (23, 2) and onward.cost < last.cost


def test_table_7_and_a_flag_over_it(cities):
    config = ["--config", ROOT / "jobs/heterogeneous.toml", "--iterations", 2, "--ranks", 4]
    used = [
        each["parameters"] for each in report("solve", cities, *config, "--ants", 5)["colonies"]
    ]
    assert [(p["beta"], p["rho"], p["ants"]) for p in used] == [
        (2, 0.5, 5),
        (5, 0.2, 5),
        (10, 0.8, 5),
        (15, 0.6, 5),
    ]


def test_colonies_on_mpich(cities, tmp_path):
    options = ["--ranks", 2, "--colonies", 2, "--iterations", 40, "--checkpoint", tmp_path / "a.h5"]
    assert report("solve", cities, *options, env=mpich()[1])["tours"] == 640


def test_automatic_threads_fill_the_cores_and_no_more(cities):
    cores = len(os.sched_getaffinity(0))
    assert api.solve(cities, iterations=1, threads="auto").threads == cores
    assert api.solve(cities, iterations=1, threads="auto", ranks=2).threads == max(1, cores // 2)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--colonies", 3, "--ranks", 2], "3 colonies need at least 3 ranks"),
        (["--exchange-every", 3, "--colonies", 2, "--ranks", 2], "no meaning for --exchange async"),
        (["--algorithm", "mmas", "--xi", 0.1], "only acs has a local update"),
        (["--algorithm", "eas", "--rho", 0], "--rho must be above 0"),
        (["--adapt", "--exchange", "none", "--colonies", 2, "--ranks", 2], "--adapt needs"),
    ],
)
def test_senseless_combinations_are_refused_by_name(cities, options, cause):
    assert cause in refusal("solve", cities, *options)


def test_options_between_colonies_warn_that_one_has_no_use_for_them(cities, tmp_path, capfd):
    for options, start in (
        ({"exchange": "async"}, "--exchange does"),
        ({"exchange_every": 3}, "--exchange-every does"),
        ({"exchange": "none", "adapt": True}, "--exchange and --adapt do"),
    ):
        api.solve(cities, iterations=1, checkpoint=tmp_path / "a.h5", overwrite=True, **options)
        assert f"warning: {start} nothing with one colony" in capfd.readouterr().err
    api.resume(tmp_path / "a.h5", iterations=2, adapt=False)
    assert not capfd.readouterr().err


def test_idle_options_leave_those_of_waiting_colonies_as_they_are(launch, cities, tmp_path):
    path, options = tmp_path / "a.h5", {"exchange": "sync", "exchange_every": 4, "adapt": True}
    launch.solve(cities, ranks=2, colonies=2, iterations=1, checkpoint=path, **options)
    api.resume(path, iterations=2, **options)
    assert in_process("inspect", path)["options"].items() >= options.items()


def test_senseless_colonies_are_refused_by_name(launch, cities):
    with pytest.raises(api.InputError, match="a colony cannot set 'seed'"):
        api.solve(cities, colony=[{"seed": 1}])
    with pytest.raises(api.InputError, match="same algorithm"):
        launch.solve(cities, ranks=2, exchange="pheromone", colony=[{}, {"algorithm": "as"}])


def test_asynchronous_colonies_make_one_population_and_start_their_rounds_together(tmp_path):
    # The colonies are held in step until the sweep. Then all but the first would search on their
    # best tours for ever.
    code = """
import sys
from mpi4py import MPI
import dmacs
from dmacs.run.stop import Reason
from dmacs.tsp.focused import colony
from dmacs.tsp.focused.schedule import ALONG_TRAILS, Stage
from tests.reference import edges
world, improve, advance = MPI.COMM_WORLD, colony.FocusedColony.improve, colony.advance
foreign, joined, rounds = [], [], set()
def watched(self, halted):
    if not self.state.round_number and self._step.stage not in ALONG_TRAILS:
        world.Barrier()
        halted()
    rounds.add(self.state.round_number)
    if self.state.round_number:
        world.Barrier()
        halted.halt(Reason.SIGNAL)
    own, migrants = {tour.tobytes() for ant in self.population for tour in ant}, self.migrants
    improve(self, halted)
    if migrants is not None:
        foreign.append(not own & {tour.tobytes() for tour in migrants})
        sample = {tour.tobytes() for ant in self._population.sample for tour in ant}
        assert sample == {tour.tobytes() for tour in migrants} and len(migrants) == 8
    if self._step.takes_best:
        best = edges(self.state.solution)
        joined.append(max(len(best & edges(t)) for ant in self._population.offspring for t in ant))
def never_done(state, plan, gain):
    if plan.steps[state.round_step].stage != Stage.TRIALS or not world.rank:
        advance(state, plan, gain)
colony.FocusedColony.improve, colony.advance = watched, never_done
good = dmacs.solve(sys.argv[1], construction="replicated", local_search="lk", iterations=2).solution
result = dmacs.solve(sys.argv[1], preset="best", colonies=3, time_limit=60, initial=good)
assert [each["parameters"]["ants"] for each in result.colonies] == [4] * 3
first, *others = world.allgather(joined[0])
assert foreign[:6] == [True] * 6 and rounds == {0, 1}, (foreign, rounds)
assert first > max(others) + 20, (first, others)
"""
    script(3, code, write_instance(tmp_path / "a.tsp", 1000), cwd=ROOT)


def test_asynchronous_colonies_merge_several_best_tours_and_send_to_every_rank(tmp_path):
    # The colonies, of which one has two ranks, are held in step so that each hears from all.
    code = """
import sys
from mpi4py import MPI
import dmacs
from dmacs.cooperation.asynchronous import Asynchronous
world, after, take = MPI.COMM_WORLD, Asynchronous.after_iteration, Asynchronous._take_useful
senders, gains, migrated = [], [], []
def in_step(self, improved):
    before = self.colony.state.objective
    after(self, improved)
    gains.append(before - self.colony.state.objective)
    migrated.append(self.colony.migrants is not None)
    for _ in range(3):
        world.Barrier()
        self.poll()
def watched(self):
    useful = take(self)
    senders.append([message.sender for message in useful])
    assert not (useful and self.colony.is_in_generations)
    return useful
Asynchronous.after_iteration, Asynchronous._take_useful = in_step, watched
dmacs.solve(sys.argv[1], preset="best", colonies=3, iterations=20)
senders, gains = world.allreduce(senders), world.allreduce(gains)
assert max(map(len, senders)) == 2 and all(len(set(each)) == len(each) for each in senders), senders
assert max(gains) > 0 and any(migrated)
"""
    script(4, code, write_instance(tmp_path / "a.tsp", 1000))
