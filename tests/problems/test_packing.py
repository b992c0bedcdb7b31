"""Bin packing and the knapsack: their files, and their answers against brute force."""

import contextlib
import itertools
import zlib
from fractions import Fraction

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dmacs as api
from dmacs import BinPacking, InputError, Knapsack
from dmacs.run.registry import POLICIES
from tests.support import course, dmacs, report, script

pytestmark = pytest.mark.filterwarnings("ignore::dmacs.InputWarning")

MKNAP1 = "2\n3 2 0\n6 5.5 4\n1 2 3\n3 2 1\n4 5\n1 1 0\n7\n1\n1\n"
MKNAP2 = "Some prose, 2 lines\nof it.\n+++++\nproblem A.DAT\n+++++\n"
MKNAP2 += "2 3 // sizes\n6 5.5 4\n4 5\n1 2 3\n3 2 1\n11.5\n"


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


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "case.txt").write_text(text)
        return api.read(tmp_path / "case.txt", **options)

    return read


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


@pytest.mark.parametrize("text", [MKNAP1, MKNAP2, MKNAP1[2:].partition("1 1 0")[0]])
def test_knapsack_layouts(read, text):
    arrays = [each.tolist() for each in read(text, problem="knapsack").arrays.values()]
    assert arrays == [[6, 5.5, 4], [[1, 2, 3], [3, 2, 1]], [4, 5]]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("2\n10\n6\n11\n", {}, "line 4: the size 11 is larger than a bin of 10"),
        ("2\n10\n-6\n1\n", {}, "line 3: the size -6 is negative"),
        ("1000000000000\n10\n6\n", {}, "ends early"),
        ("1\n10\n6\n7\n", {}, "line 4: '7' is more than the header announces"),
        ("1\n10\n6 1000000000000\n", {}, "more than the limit"),
        ("1\n10\n6\n", {"capacity": 12}, "has its own capacity"),
        ("size\n6\n", {}, "needs --capacity"),
        ("1\n10\n6\n", {"index": 1}, "--index must be below 1"),
        (MKNAP1[:-3], {"problem": "knapsack"}, "ends early"),
        (
            MKNAP1.replace("3 2 1", "3 -2 1"),
            {"problem": "knapsack"},
            "line 5: weights cannot be negative",
        ),
    ],
)
def test_faults_are_named(read, text, options, cause):
    with pytest.raises(InputError, match=f"case.txt.*{cause}"):
        read(text, **{"problem": "binpacking"} | options)


@settings(max_examples=400)
@given(
    st.sampled_from(
        [("knapsack", MKNAP1), ("knapsack", MKNAP2), ("binpacking", "2\n10\n6 1\n4.5 2\n")]
    ),
    st.integers(0, 99),
    st.integers(0, 9),
    st.text("0123456789-.e,/\n x", max_size=5),
)
def test_a_mutated_file_is_read_or_refused(read, sample, at, cut, junk):
    (kind, text), at = sample, at % len(sample[1])
    with contextlib.suppress(InputError):
        assert read(text[:at] + junk + text[at + cut :], problem=kind).size > 0


@pytest.mark.parametrize(
    ("kind", "text", "cost", "wrong", "fault"),
    [
        ("binpacking", "3\n10\n6\n4.5\n4.5\n", 2, [[0, 1], [2]], "bin 0 holds 10.5"),
        ("binpacking", "3\n10\n6\n4.5\n4.5\n", 2, [[0], [2]], "item 1 is in no bin"),
        ("knapsack", MKNAP1, 11.5, [1, 2], "take 5.0 of capacity 0"),
        ("knapsack", MKNAP1, 11.5, [0, 0], "item 0 appears twice"),
    ],
)
def test_check(tmp_path, kind, text, cost, wrong, fault):
    (file := tmp_path / "a.txt").write_text(text)
    api.solve(file, problem=kind, output=tmp_path / "a.csv", iterations=2)
    assert report("check", file, tmp_path / "a.csv", "--problem", kind)["cost"] == cost
    (tmp_path / "a.json").write_text(f'{{"solution": {wrong}}}')
    assert fault in dmacs("check", file, tmp_path / "a.json", "--problem", kind, status=1).stdout


@pytest.mark.parametrize("kind", ["binpacking", "knapsack"])
def test_a_run_resumes_alike_on_other_ranks_and_a_forged_one_not_at_all(tmp_path, kind):
    sizes, path = np.random.default_rng(1).integers(250, 500, (6, 90)), tmp_path / "a.h5"
    problem = (
        BinPacking(sizes[0], 1000)
        if kind == "binpacking"
        else Knapsack(sizes[0], sizes[1:], [9000] * 5)
    )
    options = {"ants": 3, "local_search": "none"}
    api.solve(problem, iterations=4, checkpoint=path, ranks=2, **options)
    assert course(api.resume(path, iterations=40)) == course(
        api.solve(problem, iterations=40, **options)
    )
    with h5py.File(path, "r+") as file:
        tour = file["colonies/0/best_tour"]
        tour[3] = 10**6
        tour.attrs["crc32"] = zlib.crc32(tour[:])
    with pytest.raises(InputError, match=r"damaged.*out of range"):
        api.resume(path)


def test_every_policy_keeps_the_most_profitable_colony():
    code = f"""
import numpy as np, dmacs
w = np.random.default_rng(1).integers(1, 99, (4, 60))
problem = dmacs.Knapsack(w[0], w[1:], [900] * 3)
for policy in {list(POLICIES)}:
    r = dmacs.solve(problem, colonies=2, exchange=policy, iterations=40, local_search="none")
    assert problem.cost(r.solution) == r.cost == r.history[-1].cost
    assert r.cost == max(colony["cost"] for colony in r.colonies)
print("done")
"""
    assert script(3, code).stdout.count("done") == 3


def test_public_instances_are_recognised_and_solved(data):
    triplets = api.solve(data / "binpacking/triplets/Falkenauer_t249_00.txt", problem="binpacking")
    assert (triplets.cost, triplets.best_known, triplets.stopped_by) == (83, 83, "optimal")
    for file, index, best in (("mknap1", 1, 8706.1), ("mknap2", 0, 7772), ("mknapcb1", 0, 24381)):
        result = api.solve(
            data / f"knapsack/{file}.txt",
            problem="knapsack",
            index=index,
            target=best,
            iterations=200,
        )
        assert result.cost == result.best_known == best
