"""Users' own problems."""

import dataclasses
import itertools
import runpy
import sys

import numpy as np
import pytest

import dmacs as api
from dmacs import InputError, Problem
from dmacs.colony.parameters import ALGORITHMS
from dmacs.parallel.comm import MpiHandles
from dmacs.skeleton.kernels import TransitionRule
from dmacs.skeleton.worker import Worker
from tests.support import ROOT, course, dmacs, in_process, refusal, report, run, script

QAP, OFFICE = ROOT / "docs/qap.py", ROOT / "data/office12.qap"


def start(values, ant):
    return 0


def attraction(values, ant, row, element):
    return element + 1.0


def take(values, ant, row, element):
    ant.solution[row] = element
    return row + 1 if row + 1 < len(values) else -1


def score(values, ant):
    return sum([values[row, ant.solution[row]] for row in range(len(values))])


def trails(values, ant, out):
    for row in range(len(values)):
        out[row, 0], out[row, 1] = row, ant.solution[row]
    return len(values)


VALUES = np.random.default_rng(1).uniform(-5, 5, (6, 4))
FUNCTIONS = {f.__name__: f for f in (start, attraction, take, score, trails)}
# One value from each row.
PICKS = Problem(data=VALUES, rows=6, elements=4, length=6, options={"beta": 0.1}, **FUNCTIONS)
BEST_PICKS = dataclasses.replace(PICKS, maximise=True)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_rule_minimises_and_maximises(algorithm):
    for problem, best in ((PICKS, VALUES.min(axis=1)), (BEST_PICKS, VALUES.max(axis=1))):
        result = api.solve(
            problem,
            algorithm=algorithm,
            q0=0,
            rho=0.05,
            ants=40,
            iterations=3000,
            target=best.sum() + 1e-9 * problem.sense,
        )
        assert (
            result.stopped_by == "target"
            and VALUES[range(6), result.solution].tolist() == best.tolist()
        )
        costs = [problem.sense * entry.cost for entry in result.history]
        assert costs == sorted(costs, reverse=True)


@pytest.mark.parametrize("split", [False, True])
def test_choices_are_in_proportion_to_the_weights(split):
    worker, solutions = Worker(PICKS, False), np.zeros((4000, 6), np.int32)
    tau = np.tile(np.float32([4, 1, 1, 0.5]), (6, 1))
    for seed, solution in enumerate(solutions):
        worker.build(
            solution, seed * 7919, tau, TransitionRule(1.0, 2.0, 0.0, 0, 4, split), MpiHandles()
        )
    shares = np.bincount(solutions.ravel()) / solutions.size
    assert shares == pytest.approx(np.array([4, 4, 9, 8]) / 25, abs=0.01)


def test_ranks_and_threads_change_nothing():
    code = """
import dmacs
from mpi4py import MPI
from tests.skeleton.test_protocol import PICKS, course
for how in ("replicated", "split"):
    result = dmacs.solve(PICKS, construction=how, ants=5, iterations=30, q0=0.3, threads=2)
    if MPI.COMM_WORLD.rank == 0:
        print(result.ranks, course(result))
"""
    options = {"ants": 5, "iterations": 30, "q0": 0.3}
    alone = [api.solve(PICKS, construction=how, **options) for how in ("replicated", "split")]
    assert script(3, code, cwd=ROOT).stdout.splitlines() == [f"3 {course(r)}" for r in alone]


def test_the_tutorial_is_short_and_finds_the_optimum(tmp_path):
    assert len(QAP.read_text().splitlines()) <= 60
    half = np.random.default_rng(1).integers(9, size=(2, 7, 7))
    flow, distance = matrices = (half + half.transpose(0, 2, 1)) * (1 - np.eye(7))
    (tmp_path / "a.qap").write_text(" ".join(map(str, [7, *matrices.ravel()])))
    best = min((flow * distance[np.ix_(p, p)]).sum() for p in itertools.permutations(range(7)))
    assert api.solve(runpy.run_path(QAP)["problem"](tmp_path / "a.qap"), iterations=20).cost == best


@pytest.mark.drill
def test_a_checkpoint_imports_no_code_and_resumes_alike(tmp_path):
    own, here, path = ["--problem", "qap:problem"], {"cwd": QAP.parent}, tmp_path / "a.h5"
    options = [*own, "--ants", 3, "--local-search", "none", "--iterations", 5]
    dmacs("solve", OFFICE, *options, "--checkpoint", path, **here)
    assert "give --problem" in refusal("resume", path, **here)
    assert report("inspect", path, **here)["size"] == 12
    (other := tmp_path / "other.qap").write_text(OFFICE.read_text().replace("8", "9"))
    assert "not that of qap" in refusal("resume", path, *own, "--instance", other, **here)
    resumed = report("resume", path, *own, "--iterations", 40, "--ranks", 2, **here)
    problem = runpy.run_path(QAP)["problem"](OFFICE)
    straight = api.solve(problem, ants=3, local_search="none", iterations=40)
    assert (resumed["solution"], resumed["colonies"]) == (straight.solution, straight.colonies)


def test_colonies_on_a_users_problem_resume_alike(tmp_path):
    code = """
import sys, dmacs
from tests.skeleton.test_protocol import PICKS, course
options = {"ants": 1, "q0": 0, "colonies": 2, "exchange": "fitness"}
dmacs.solve(PICKS, iterations=5, checkpoint=sys.argv[1], **options)
resumed = dmacs.resume(sys.argv[1], problem=PICKS, iterations=40)
straight = dmacs.solve(PICKS, iterations=40, **options)
assert (course(resumed), resumed.colonies) == (course(straight), straight.colonies)
assert len(straight.colonies) == 2 and straight.history[-1].iteration > 5
"""
    script(2, code, tmp_path / "a.h5", cwd=ROOT)


def test_a_script_can_start_ranks_for_functions_of_its_own():
    code = (
        QAP.read_text()
        + f"print(sorted(dmacs.solve(problem('{OFFICE}'), ranks=2, tours=32).solution))"
    )
    assert run([sys.executable, "-c", code]).stdout.strip() == str(list(range(12)))


def misspelt(values, ant):
    return ant.solutoin[0]


def overrunning(values, ant, row, element):
    return values[row, element + 1]


@pytest.mark.parametrize(
    ("changes", "checked", "cause"),
    [
        (
            {"score": misspelt},
            False,
            r"score\(\) at .*test_protocol.py, line \d+: numba cannot compile line .*solutoin",
        ),
        ({"take": start}, False, r"take\(\) .*must take \(data, ant, row, element\)"),
        ({"start": lambda values, ant: None}, False, r"start\(\) .*must return a whole number"),
        ({"take": lambda values, ant, row, element: 6}, False, r"take\(\) .*row outside -1 to 5"),
        ({"take": lambda values, ant, row, element: 0}, False, "never ends"),
        ({"attraction": lambda values, ant, row, element: -1.0}, False, "negative"),
        ({"score": lambda values, ant: np.nan}, False, r"score\(\) .*returned nan"),
        ({"trails": lambda values, ant, out: 7}, False, "most_trails is 6"),
        ({"data": {"a": 1}}, False, "data must be made of NumPy arrays"),
        ({"attraction": overrunning}, True, r"attraction\(\) .*index out of bounds"),
        ({"valid": lambda values, ant: ant.solution[0] == 3}, True, r"valid\(\) rejects"),
    ],
)
def test_mistakes_are_pointed_at(changes, checked, cause):
    with pytest.raises(InputError, match=cause):
        api.solve(dataclasses.replace(PICKS, **changes), checked=checked, iterations=9, q0=0)


def test_import_errors_and_options_for_tours_are_named(tmp_path):
    (tmp_path / "broken.py").write_text("import dmacs\nx = 1 / 0\n")
    message = refusal("solve", "--problem", "broken:x", "--ranks", 2, cwd=tmp_path)
    assert "broken.py, line 2: ZeroDivisionError" in message
    for options in ({"construction": "lockstep"}, {"local_search": "3opt"}, {"open": True}):
        with pytest.raises(InputError, match=r"is for (tours|tsp)"):
            api.solve(PICKS, **options)


def is_rising(values, ant):
    return (ant.solution[1:] >= ant.solution[:-1]).all()


RISING = dataclasses.replace(PICKS, valid=is_rising)


def test_an_infeasible_result_is_an_error_that_keeps_the_checkpoint(tmp_path):
    assert not (np.diff(VALUES.argmin(axis=1)) >= 0).all()
    with pytest.raises(InputError, match=r"valid\(\) at .*rejects the result.*--checked"):
        api.solve(RISING, iterations=200, q0=0, checkpoint=tmp_path / "a.h5")
    assert in_process("inspect", tmp_path / "a.h5")["iterations"] == 200


def test_cost_measures_a_solution_or_says_what_is_wrong():
    assert RISING.cost([0, 0, 1, 2, 3, 3]) == VALUES[range(6), [0, 0, 1, 2, 3, 3]].sum()
    for solution, cause in (
        ([0, 1], "has 6 numbers, not 2"),
        ([0, 0, 0, 0, 0.5, 1], "position 4: 0.5 is no whole number"),
        ([0, 0, 0, 0, 0, 2**31], "position 5"),
        ([3, 0, 0, 0, 0, 0], r"valid\(\) .*rejects the solution \[3 0"),
        ([0, 0, 0, 0, 0, 4], r"score\(\) .*index out of bounds"),
        ([-1, 0, 0, 0, 0, 0], r"trails\(\) .*outside 6 rows"),
    ):
        with pytest.raises(InputError, match=cause):
            RISING.cost(solution)
        if 0.5 not in solution:
            with pytest.raises(InputError, match=f"--initial is no solution of .*{cause}"):
                api.solve(RISING, initial=solution)


def test_a_run_is_never_worse_than_its_initial_solution():
    best = VALUES.argmin(axis=1)
    assert api.solve(PICKS, ants=1, iterations=1).solution != best.tolist()
    assert api.solve(PICKS, ants=1, iterations=1, initial=best).solution == best.tolist()


@pytest.mark.parametrize("suffix", [".csv", ".json"])
def test_check_and_initial_read_what_solve_writes(tmp_path, suffix):
    own, output = ["--problem", f"{QAP}:problem"], tmp_path / f"best{suffix}"
    best = in_process("solve", OFFICE, *own, "--iterations", 30, "--output", output)
    assert in_process("check", OFFICE, output, *own)["cost"] == best["cost"]
    weak = ["--local-search", "none", "--iterations", 1]
    assert in_process("solve", OFFICE, *own, *weak)["cost"] > best["cost"]
    assert in_process("solve", OFFICE, *own, *weak, "--initial", output)["cost"] == best["cost"]


def test_check_takes_no_file_for_a_complete_problem(tmp_path):
    own, path = ["--problem", "tests.skeleton.test_protocol:RISING"], tmp_path / "a.csv"
    path.write_text("Value; position\n" + "".join(f"{at // 2};{5 - at}\n" for at in range(6)))
    done = report("check", path, *own, status=1, cwd=ROOT)
    assert not done["valid"] and "rejects the solution [2 2 1 1 0 0]" in done["error"]
    path.write_text("position,value\n0,1\n0,2\n")
    assert "of its 2 rows, none has position 1" in refusal("check", path, *own, cwd=ROOT)
    alone = report("check", OFFICE, "--problem", f"{QAP}:problem")
    assert (alone["size"], alone["reading"]) == (12, None) and "valid" not in alone


def misspelt(values, ant):
    return valeus[0, 0]  # noqa: F821


MISSPELT = dataclasses.replace(PICKS, score=misspelt)


def test_code_that_does_not_compile_is_no_fault_of_the_solution(tmp_path):
    own, path = ["--problem", "tests.skeleton.test_protocol:MISSPELT"], tmp_path / "a.csv"
    path.write_text("position,value\n" + "".join(f"{at},0\n" for at in range(6)))
    assert "numba cannot compile" in refusal("check", path, *own, cwd=ROOT)
