"""The kernels for the knapsack and bin packing, against slow versions and the processor's."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dmacs import BinPacking, Knapsack
from tests.opencl.colonies import assert_frequencies, never, new_colony, roughen, with_greed


def knapsack(size, rows, seed=1):
    random = np.random.default_rng(seed)
    weights = random.integers(1, 1000, (rows, size))
    profits = weights.mean(axis=0) + 500 * random.random(size)
    return Knapsack(profits, weights, weights.sum(axis=1) // 2)


def packing(size, sizes, seed=1):
    return BinPacking(np.random.default_rng(seed).integers(1, sizes, size) + sizes // 4, 2 * sizes)


def built(colony):
    colony.construct(never)
    return colony.ants.own


@pytest.mark.parametrize(
    "problem", [knapsack(20, 1), knapsack(400, 30), packing(90, 20), packing(700, 10**5)], ids=str
)
def test_greedy_ants_build_what_the_processors_do(group, problem):
    colonies = [new_colony(problem, where, ants=3, q0=1, alpha=2) for where in ("opencl", "cpu")]
    for colony in colonies:
        roughen(colony)
    assert built(colonies[0]).tolist() == built(colonies[1]).tolist()


def outcomes(state, weights_of, after, q0):
    """Return the chance of each last state."""
    if not (weights := weights_of(state)):
        return {state: 1.0}
    chances = Counter()
    for choice, chance in with_greed(weights, q0).items():
        for last, later in outcomes(after(state, choice), weights_of, after, q0).items():
            chances[last] += chance * later
    return chances


@pytest.mark.parametrize("q0", [0, 0.6])
def test_knapsacks_follow_the_rules_probabilities(group, q0):
    colony = new_colony(knapsack(6, 2), ants=4000, q0=q0, beta=2)
    items, (tau,) = colony.prepared.skeleton.data, roughen(colony)[1]

    def weights_of(chosen):
        room = items.capacity - items.weight[list(chosen)].sum(axis=0)
        tightness = items.weight @ (items.price * items.capacity / np.maximum(room, 1))
        return {
            item: tau[element] * (items.profit[item] / tightness[item]) ** 2
            for element, item in enumerate(items.core.tolist())
            if item not in chosen and (items.weight[item] <= room).all()
        }

    chances = outcomes(frozenset(), weights_of, lambda chosen, item: chosen | {item}, q0)
    seen = Counter(frozenset(np.flatnonzero(each).tolist()) for each in built(colony))
    assert_frequencies(seen, chances)


@pytest.mark.parametrize("q0", [0, 0.6])
def test_packings_follow_the_rules_probabilities(group, q0):
    sizes = [9, 7, 5, 4, 3, 2]
    colony = new_colony(BinPacking(sizes, 16), ants=4000, q0=q0, beta=1)
    tau = roughen(colony)[1]

    def open_bin(order):
        """Return each item's bin, and the items in the one that is being filled."""
        labels, inside, label = [None] * 6, [], 0
        for at, item in enumerate(order):
            labels[item], inside = label, [*inside, item]
            room = 16 - sum(sizes[each] for each in inside)
            if all(sizes[each] > room for each in range(6) if each not in order[: at + 1]):
                inside, label = [], label + 1
        return tuple(labels), inside

    def weights_of(order):
        inside = open_bin(order)[1]
        room = 16 - sum(sizes[each] for each in inside)
        fitting = (item for item in range(6) if item not in order and sizes[item] <= room)
        return {i: (tau[inside[-3:], i].mean() if inside else 1) * sizes[i] for i in fitting}

    chances = Counter()
    for order, chance in outcomes((), weights_of, lambda order, i: (*order, i), q0).items():
        chances[open_bin(order)[0]] += chance
    assert_frequencies(Counter(map(tuple, built(colony).tolist())), chances)


@given(st.lists(st.integers(0, 9), min_size=2, max_size=40), st.sampled_from([1, 1e-3, 1e12]))
@settings(max_examples=15)
def test_solutions_are_valid_whatever_the_sizes(sizes, unit):
    sizes = np.array(sizes) * unit
    for problem in (
        BinPacking(sizes, 9 * unit),
        Knapsack(sizes[::-1], [sizes] * 2, [9 * unit] * 2),
    ):
        colony = new_colony(problem, ants=4, q0=0.2)
        assert all(map(colony.prepared.worker.is_valid, built(colony)))
