"""What bin packing and the knapsack do alike: bad files, checks, checkpoints and colonies."""

import contextlib
import zlib

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dmacs as api
from dmacs import BinPacking, InputError, Knapsack
from dmacs.run.registry import POLICIES
from tests.support import course, dmacs, in_process, script

pytestmark = pytest.mark.filterwarnings("ignore::dmacs.InputWarning")

MKNAP1 = "2\n3 2 0\n6 5.5 4\n1 2 3\n3 2 1\n4 5\n1 1 0\n7\n1\n1\n"
MKNAP2 = "Some prose, 2 lines\nof it.\n+++++\nproblem A.DAT\n+++++\n"
MKNAP2 += "2 3 // sizes\n6 5.5 4\n4 5\n1 2 3\n3 2 1\n11.5\n"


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
    assert in_process("check", file, tmp_path / "a.csv", "--problem", kind)["cost"] == cost
    (tmp_path / "a.json").write_text(f'{{"solution": {wrong}}}')
    assert fault in dmacs("check", file, tmp_path / "a.json", "--problem", kind, status=1).stdout


@pytest.mark.parametrize("kind", ["binpacking", "knapsack"])
def test_a_run_resumes_alike_on_other_ranks_and_a_forged_one_not_at_all(launch, tmp_path, kind):
    sizes, path = np.random.default_rng(1).integers(250, 500, (6, 90)), tmp_path / "a.h5"
    problem = (
        BinPacking(sizes[0], 1000)
        if kind == "binpacking"
        else Knapsack(sizes[0], sizes[1:], [9000] * 5)
    )
    options = {"ants": 3, "local_search": "none"}
    launch.solve(problem, iterations=4, checkpoint=path, ranks=2, **options)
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
