"""The updates by all ants on a whole table, against one update after another."""

import numpy as np
import pytest

import dmacs as api
from dmacs.colony.solutions import AntSolutions
from dmacs.parallel.comm import Comm
from dmacs.skeleton.pheromone import DensePheromone
from dmacs.skeleton.prepared import PreparedProblem


# 150 sizes make a table that is larger than the trails of 2 ants, and smaller than those of 20.
@pytest.mark.parametrize("count", [2, 20])
def test_they_equal_single_updates(count):
    random = np.random.default_rng(count)
    prepared = PreparedProblem(api.BinPacking(np.arange(1, 151), 10**4), False)
    ants, amounts = AntSolutions(Comm(), count), random.uniform(0.5, 2, count)
    ants.allocate(np.empty(150, np.int32))
    ants.own[:] = random.integers(5, size=(count, 150), dtype=np.int32)
    fast, slow = DensePheromone(prepared, 1.0), DensePheromone(prepared, 1.0)
    fast.deposit_all(ants, amounts, 0.0)
    fast.local_updates(ants, ants.own[0], 0.1, 0.5)
    for solution, amount in zip(ants.own, amounts, strict=True):
        slow.deposit(solution, 1.0, amount, 0.0)
    for solution in ants.own:
        slow.deposit(solution, 0.9, 0.1 * 0.5, 0.0)
    assert fast.tau == pytest.approx(slow.tau, rel=1e-5) and np.ptp(slow.tau) > 0.3


def test_they_are_the_same_on_more_ranks_than_ants(launch, tmp_path):
    common = {"capacity": 1000, "local_search": "none", "iterations": 9}
    for sizes in (range(260, 460), [*range(260, 460, 20)] * 20):
        (path := tmp_path / "sizes.csv").write_text("\n".join(map(str, sizes)))
        for rule in ("acs", "as"):
            options = common | {"ants": 2, "algorithm": rule}
            alone = api.solve(path, **options)
            assert launch.solve(path, ranks=3, **options).solution == alone.solution
