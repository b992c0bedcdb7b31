"""The loads that the cost model rests on."""

import math

import numpy as np
import pytest

import dmacs as api
from dmacs.problem.construction import RunShape
from dmacs.run.job import Job
from dmacs.run.options.config import make_settings
from dmacs.tsp.ants import loads
from dmacs.tsp.ants.constructions import RunAhead
from dmacs.tsp.construction import warm_up_instance
from tests.support import write_instance


def shape(ants, ranks, iterations=1):
    parameters = Job(warm_up_instance(), make_settings({"ants": ants})).parameters(ranks)
    return RunShape(parameters, ranks, 1, iterations)


def test_the_busier_of_two_ranks_in_lockstep_moves_what_the_binomial_says():
    load = loads.lockstep(np.arange(1000), shape(8, 2))
    busier = sum(max(k, 8 - k) * math.comb(8, k) for k in range(9)) / 2**8
    assert load.moves / 1000 == pytest.approx(busier + 0.04 * (8 - busier), rel=0.03)
    assert (load.collectives, load.size) == (1000, 32)


@pytest.mark.parametrize("load", [loads.lockstep, loads.runahead, loads.replicated])
def test_one_rank_makes_all_the_moves(load):
    assert load(np.arange(5000), shape(8, 1)).moves == pytest.approx(40_000, rel=0.01)


@pytest.mark.parametrize("ranks", [3, 5], ids=["in row blocks", "in segments"])
def test_simulated_run_ahead_has_about_the_collectives_of_a_real_run(launch, tmp_path, ranks):
    problem = api.read(write_instance(tmp_path / "a.tsp", 3000))
    result = launch.solve(problem, ranks=ranks, iterations=6, construction="runahead")
    tour = RunAhead().visited_rows(problem, result.solution)
    expected = loads.runahead(tour, shape(8 * ranks, ranks, 6)).collectives
    assert result.collectives / 6 == pytest.approx(expected, rel=0.3)
