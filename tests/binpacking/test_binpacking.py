"""Bin packing: its files, and its answers against brute force."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dmacs as api
from dmacs import BinPacking

pytestmark = pytest.mark.filterwarnings("ignore::dmacs.InputWarning")


def fewest_bins(sizes, capacity):
    packings = [[]]
    for size in sizes:
        packings = [
            [
                load + size * (at == into)
                for at, load in enumerate(loads + [0] * (into == len(loads)))
            ]
            for loads in packings
            for into in range(len(loads) + 1)
            if [*loads, 0][into] + size <= capacity
        ]
    return min(map(len, packings))


@given(st.lists(st.integers(0, 30), min_size=1, max_size=8), st.sampled_from([1, 10, 1000]))
def test_packings_are_optimal_and_valid(sizes, divisor):
    problem = BinPacking(np.array(sizes) / divisor, 30 / divisor)
    result = api.solve(problem, iterations=3, lower_bound=True)
    assert result.lower_bound <= result.cost == len(result.solution) == fewest_bins(sizes, 30)
    assert sorted(itertools.chain(*result.solution)) == list(range(len(sizes)))
    assert all(sum(sizes[item] for item in items) <= 30 for items in result.solution)


@settings(max_examples=15)
@given(st.integers(1, 700), st.sampled_from([0.02, 0.5, 1]), st.integers(0, 99))
def test_fractions_never_overfill_a_bin(size, largest, seed):
    sizes = np.random.default_rng(seed).uniform(0, largest, size).tolist()
    problem = BinPacking(sizes, 1)
    result = api.solve(problem, iterations=1, ants=2)
    assert problem.cost(result.solution) == result.cost
    assert all(sum(Fraction(repr(sizes[item])) for item in items) <= 1 for items in result.solution)


def test_decimals_count_as_written():
    assert api.solve(BinPacking([0.1, 0.2], 0.3)).cost == 1
    assert api.solve(BinPacking([0.1, 0.20000000000000004], 0.3), iterations=2).cost == 2


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("3\n10\n6\n4.5\n4.5\n", {}),
        ("2\n10\n6 1\n4.5 2\n", {}),
        ("2\n a\n 9 1 1\n9\n b\n 10 3 2\n6\n4.5\n4.5\n", {"index": 1}),
        ("6\n4.5\n4.5\n", {"capacity": 10}),
        ("name;size;quantity\nbox;6;1\nbag;4,5;2\n", {"capacity": 10}),
    ],
)
def test_bin_packing_layouts(read, text, options):
    problem = read(text, problem="binpacking", **options)
    assert (problem.sizes.tolist(), problem.capacity) == ([6, 4.5, 4.5], 10)
