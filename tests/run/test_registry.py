"""A kind of problem, a construction and a policy each join by one line in a table."""

from tests.support import script

ADDITIONS = """
import dmacs
import numpy as np
from dmacs.cooperation.synchronous import Synchronous
from dmacs.knapsack.kind import KnapsackKind
from dmacs.tsp.ants.constructions import Replicated
from dmacs.tsp.ants.replicated import ReplicatedColony

class SubsetSum(dmacs.Knapsack):
    kind = "subsetsum"
    def __reduce__(self):
        return SubsetSum, (self.profits, self.weights, self.capacities)

class SubsetSumKind(KnapsackKind):
    def read(self, path, options):
        goal, *numbers = np.loadtxt(path)
        return SubsetSum(numbers, numbers, goal)

class GreedyColony(ReplicatedColony):
    def build_tours(self, transition, halted):
        self.ants.own[:] = self.prepared.greedy_tour
        return 0

class Greedy(Replicated):
    colony = "additions:GreedyColony"

class FromTheFirst(Synchronous):
    def transfer(self, best):
        state = self.colony.state
        self.colony.adopt(*self.groups.world.bcast((state.solution, state.objective)))
        return self.period
"""
PROGRAM = """
import sys
from dmacs.run import registry
registry.PROBLEM_KINDS["subsetsum"] = "additions:SubsetSumKind"
registry.BUILT_IN_KINDS.append("subsetsum")  # This follows from the table when it loads.
registry.CONSTRUCTIONS["tours"]["greedy"] = "additions:Greedy"
registry.POLICIES["first"] = "additions:FromTheFirst"

import dmacs
result = dmacs.solve("numbers.txt", problem="subsetsum", iterations=3)
assert (result.problem, result.cost, result.solution) == ("subsetsum", 20, [0, 3])
greedy = dmacs.solve(sys.argv[1], construction="greedy", local_search="none", iterations=3)
assert len(greedy.history) == 1 and greedy.parameters["construction"] == "greedy"
colonies = [{}, {"local_search": "none", "beta": 0}]
result = dmacs.solve(sys.argv[1], colony=colonies, exchange="first", exchange_every=1, iterations=3)
assert result.colonies[1]["cost"] <= result.history[0].cost < greedy.cost
print("done")
"""


def test_additions_need_no_other_change(cities, tmp_path):
    (tmp_path / "additions.py").write_text(ADDITIONS)
    (tmp_path / "numbers.txt").write_text("20 7 9 15 13")
    assert script(2, PROGRAM, cities, cwd=tmp_path).stdout.count("done") == 2
