"""The knapsack: its files, and its answers against brute force."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dmacs as api
from dmacs import Knapsack
from tests.skeleton.test_kinds import MKNAP1, MKNAP2

pytestmark = pytest.mark.filterwarnings("ignore::dmacs.InputWarning")


@given(st.integers(1, 10), st.integers(1, 4), st.integers(0, 999))
def test_knapsacks_are_optimal_and_valid(items, rows, seed):
    random = np.random.default_rng(seed)
    profits, weights = random.integers(20, size=items), random.integers(9, size=(rows, items))
    room = random.integers(4 * items, size=rows)
    choices = np.array(list(itertools.product((0, 1), repeat=items)))
    result = api.solve(Knapsack(profits, weights / 10, room / 10), iterations=3)
    assert result.cost == (choices @ profits)[(choices @ weights.T <= room).all(axis=1)].max()
    assert (
        profits[result.solution].sum() == result.cost
        and (weights[:, result.solution].sum(axis=1) <= room).all()
    )


@pytest.mark.parametrize("text", [MKNAP1, MKNAP2, MKNAP1[2:].partition("1 1 0")[0]])
def test_knapsack_layouts(read, text):
    arrays = [each.tolist() for each in read(text, problem="knapsack").arrays.values()]
    assert arrays == [[6, 5.5, 4], [[1, 2, 3], [3, 2, 1]], [4, 5]]
