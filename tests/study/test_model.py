"""Fitting the cost model, to runs whose costs are known."""

import dataclasses
import math

import pytest

import dmacs as api
from dmacs.colony.parameters import Parameters
from dmacs.problem.construction import RunShape
from dmacs.study.model import Machine, fit
from dmacs.tsp.ants import loads

MACHINE, TOURS = Machine(), 2048


@pytest.fixture(scope="module")
def real(cities):
    problem = api.read(cities)
    return problem, api.solve(problem, iterations=1).to_dict()


def run(real, ranks, move, delay, tours=TOURS):
    """Return the record of a lockstep run that spent all its time on construction."""
    record, ants, iterations = real[1], 8 * ranks, tours // (8 * ranks)
    parameters = dataclasses.replace(Parameters(**record["parameters"]), ants=ants)
    load = loads.lockstep(record["solution"], RunShape(parameters, ranks, 1, iterations))
    collective = MACHINE.allreduce_seconds(ranks, load.size) + delay * (math.sqrt(ranks) - 1)
    seconds = move * load.moves * (iterations + 2) + collective * load.collectives * iterations
    phases = dict.fromkeys(record["phases"], 0.0) | {"construction": seconds}
    own = {"ranks": ranks, "iterations": iterations, "parameters": dataclasses.asdict(parameters)}
    return record | own | {"phases": phases}


@pytest.mark.parametrize("delay", [0, 3e-6])
def test_slower_moves_on_several_ranks_are_not_taken_for_a_delay(real, delay):
    runs = {
        ranks: run(real, ranks, 250e-9 if ranks > 1 else 100e-9, delay) for ranks in (1, 2, 4, 64)
    }
    model = fit(real[0], [runs[1], runs[2], runs[4]], MACHINE)
    for ranks, record in runs.items():
        projected = model.project(MACHINE, TOURS, 8 * ranks, ranks).seconds
        assert projected == pytest.approx(record["phases"]["construction"], rel=0.01)


@pytest.mark.parametrize("seen", [1, 2])
def test_runs_on_one_number_of_ranks_serve_for_all(real, seen):
    model = fit(real[0], [run(real, seen, 100e-9, 0)], MACHINE)
    for ranks in (1, 16):
        expected = run(real, ranks, 100e-9, 0)["phases"]["construction"]
        projected = model.project(MACHINE, TOURS, 8 * ranks, ranks).seconds
        assert projected == pytest.approx(expected, rel=0.01)


def test_runs_of_unequal_length_on_one_number_of_ranks_give_no_delay(real):
    short, long = run(real, 2, 100e-9, 0, tours=160), run(real, 2, 105e-9, 0, tours=320)
    model = fit(real[0], [short, long], MACHINE)
    expected = run(real, 64, 102.5e-9, 0)["phases"]["construction"]
    assert model.project(MACHINE, TOURS, 8 * 64, 64).seconds == pytest.approx(expected, rel=0.01)


def test_threads_wait_for_each_other_as_the_ranks_did(real):
    def seconds_on_four_threads(waiting):
        one, two = (run(real, ranks, 100e-9, 0) for ranks in (1, 2))
        one["phases"]["local_search"] = 2.0
        two["phases"] |= {"local_search": 1.0, "waiting": waiting}
        return fit(real[0], [one, two], MACHINE).project(MACHINE, TOURS, 32, 1, threads=4).seconds

    assert seconds_on_four_threads(waiting=0.5) > 1.3 * seconds_on_four_threads(waiting=0.0)


@pytest.mark.parametrize("how", ["lockstep", "runahead", "replicated"])
def test_set_up_stays_and_local_search_and_the_update_are_shared_out(real, how):
    def whole_run(ranks):
        record = run(real, ranks, 1e-9, 0)
        iterations, record["parameters"]["construction"] = record["iterations"], how
        record["phases"] |= {
            "setup": 3.0,
            "local_search": 0.02 * 8 * (iterations + 2),
            "update": 2.0 * iterations / ranks,
        }
        return record

    model = fit(real[0], [whole_run(ranks) for ranks in (1, 2, 4)], MACHINE)
    for ranks in (1, 16):
        expected = sum(whole_run(ranks)["phases"].values())
        projected = model.project(MACHINE, TOURS, 8 * ranks, ranks).seconds
        assert projected == pytest.approx(expected, rel=0.01)
