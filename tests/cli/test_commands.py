import json
import os
import pty
import re
import sys

import pytest

import dmacs as api
from dmacs.run.options.settings import OPTIONS, flag_of
from tests.support import DMACS, ROOT, dmacs, in_process, mpirun, refusal, report, run, started

FIELDS = """problem name size cost solution best_known gap_percent iterations tours seconds
stopped_by seed ranks threads colonies lost_ranks parameters phases collectives peak_memory_mb
version"""


def test_json_has_the_promised_fields(cities):
    result = report("solve", cities, "--iterations", 2, under=mpirun(2))
    assert set(result) >= set(FIELDS.split())
    assert sorted(result["solution"]) == list(range(1, 301))
    assert (result["tours"], result["best_known"], result["gap_percent"]) == (32, None, None)
    assert result["parameters"]["rho"] == pytest.approx(0.138, abs=1e-3)


@pytest.mark.parametrize("name", ["best.tour", "best.tour.gz", "best.json"])
def test_check_reads_what_solve_writes(cities, tmp_path, name):
    files = ["--output", tmp_path / name, "--history", tmp_path / "history.csv"]
    cost = report("solve", cities, "--iterations", 3, *files)["cost"]
    assert in_process("check", cities, tmp_path / name)["cost"] == cost
    rows = (tmp_path / "history.csv").read_text().split()
    assert rows[0] == "iteration,tours,seconds,cost" and rows[-1].endswith(f",{cost}")


@pytest.mark.parametrize(
    ("tour", "fault"),
    [
        ("1 1", "city 1 is visited twice"),
        ("0", "city 0 is not in"),
        ("1 2", "city 3 is not visited"),
    ],
)
def test_check_says_what_is_wrong(cities, tmp_path, tour, fault):
    (tmp_path / "a.tour").write_text(f"TOUR_SECTION\n{tour}\n-1\n")
    assert fault in dmacs("check", cities, tmp_path / "a.tour", status=1).stdout


def test_the_summary_has_the_gap_and_a_log_has_plain_lines():
    with started([*DMACS, "solve", ROOT / "data/board1200.tsp", "--time-limit", 60]) as process:
        assert "\x1b" not in next(line for line in process.stderr if "iteration" in line)
        process.terminate()
        summary, rest_of_log = process.communicate(timeout=60)
        assert "the best known, 120000" in summary and "\x1b" not in rest_of_log


def test_a_terminal_gets_a_live_line_through_the_launcher(cities):
    ours, theirs = pty.openpty()
    command, shown = [*DMACS, "solve", cities, "--time-limit", 60, "--ranks", 2], b""
    with started(command, stderr=theirs) as process:
        os.close(theirs)
        while not re.search(rb"iteration .*\x1b\[K\x1b\[A", shown):
            shown += os.read(ours, 4096)  # This fails once the run has ended.
        process.terminate()
        assert "stopped by a signal" in process.communicate(timeout=60)[0]
    os.close(ours)


@pytest.mark.parametrize("way", ["alone", "ranks", "mpirun"])
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--bogus"], "--bogus"),
        (["--q0", "2"], "--q0 must be a number of at least 0 and at most 1"),
        (["--output", "/nowhere/best.tour"], "cannot write /nowhere/best.tour"),
    ],
)
def test_bad_usage_fails_once_before_the_search(cities, way, arguments, cause):
    endless = [
        "solve",
        cities,
        "--iterations",
        10**9,
        *arguments,
        *["--ranks", 3] * (way == "ranks"),
    ]
    assert cause in refusal(*endless, under=mpirun(3) if way == "mpirun" else ())


def test_an_output_never_replaces_the_input(cities):
    assert "same file as the instance" in refusal("solve", cities, "--history", cities)
    assert "must end in" in refusal("solve", cities, "--output", cities)


def test_a_failed_write_does_not_lose_the_result(cities):
    done = dmacs("solve", cities, "--iterations", 1, "--history", "/dev/full", "--json", status=1)
    assert len(json.loads(done.stdout)["solution"]) == 300
    assert "No space left" in done.stderr


@pytest.mark.parametrize("kind", ["random", "clustered", "grid"])
def test_generate_repeats_for_a_seed(tmp_path, kind):
    command = ["generate", "--kind", kind, "--size", 30, "--seed"]
    dmacs(*command, 3, "--output", tmp_path / "a.tsp")
    assert api.read(tmp_path / "a.tsp").size == 30
    assert (
        dmacs(*command, 3).stdout == (tmp_path / "a.tsp").read_text() != dmacs(*command, 4).stdout
    )


def test_doctor_times_the_collective():
    found = report("doctor", "--ranks", 2)
    assert found["mpi_library"].startswith("Open MPI") and found["allreduce_microseconds"] > 0
    assert found["messaging_layer"] == "ob1"
    assert [len(ranks) for ranks in found["hosts"].values()] == [2]


def test_help_loads_no_heavy_library():
    done = run([sys.executable, "-X", "importtime", "-m", "dmacs", "solve", "--help"])
    assert "--time-limit" in done.stdout
    assert not any(name in done.stderr for name in ("numpy", "numba", "mpi4py"))


def test_every_option_is_documented():
    manual = (ROOT / "docs/options.md").read_text()
    assert [name for name in OPTIONS if f"`{flag_of(name)}" not in manual] == ["colony"]


def test_own_ranks_add_no_banner_to_an_error():
    lines = dmacs("solve", "missing.tsp", "--ranks", 2, status=2).stderr.splitlines()
    assert lines == ["dmacs: error: cannot read missing.tsp: No such file or directory"]


def test_a_long_solution_is_printed_in_lines_that_mpirun_can_pass_on(tmp_path):
    in_process("generate", "--size", 45_000, "--output", tmp_path / "a.tsp")
    text = dmacs("solve", tmp_path / "a.tsp", "--time-limit", 0.01, "--json").stdout
    assert len(text.splitlines()) == 3
    assert sorted(json.loads(text)["solution"]) == list(range(1, 45_001))
