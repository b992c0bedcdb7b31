import dataclasses
import resource
import shutil
import sys
import zlib

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dmacs as api
from dmacs import InputError, Tsp
from dmacs.run.resume import open_run
from tests.launch import Launch
from tests.support import (
    DMACS,
    RELEASED,
    ROOT,
    TCP,
    course,
    dmacs,
    essence,
    in_process,
    refusal,
    report,
    run,
    started,
    wait_until,
    write_instance,
)

VERSION_1 = RELEASED / "checkpoints/lockstep.h5"
V1_COST = 5972579


@pytest.fixture
def saved(tmp_path):
    return shutil.copy(VERSION_1, tmp_path / "run.h5")


@pytest.mark.parametrize(("before", "after"), [(1, 3), (4, 2)])
def test_lockstep_resumes_identically_on_other_ranks(launch, cities, tmp_path, before, after):
    options = {"ants": 3, "local_search": "2opt", "candidates": 3}
    launch.solve(cities, iterations=3, ranks=before, checkpoint=tmp_path / "a.h5", **options)
    resumed = launch.resume(tmp_path / "a.h5", iterations=30, ranks=after)
    assert course(resumed) == course(api.solve(cities, iterations=30, **options))
    assert resumed.history[-1].iteration > 3
    assert [e.seconds for e in resumed.history] == sorted(e.seconds for e in resumed.history)
    assert [path.name for path in tmp_path.iterdir()] == ["a.h5"]


@pytest.mark.parametrize(("ranks", "others"), [(2, 5), (5, 2)], ids=["row blocks", "segments"])
def test_runahead_resumes_identically_on_the_same_ranks_and_validly_on_others(
    launch, cities, tmp_path, ranks, others
):
    options, path = {"construction": "runahead", "local_search": "none"}, tmp_path / "a.h5"
    launch.solve(cities, ranks=ranks, iterations=4, checkpoint=path, **options)
    resumed = launch.resume(path, ranks=ranks, iterations=12)
    assert essence(resumed) == essence(launch.solve(cities, ranks=ranks, iterations=12, **options))
    assert resumed.history[-1].iteration > 4
    onward = launch.resume(path, iterations=14, ranks=others)
    assert api.read(cities).cost(onward.solution) == onward.cost <= resumed.cost


@pytest.mark.parametrize("kind", ["real points", "real matrix", "full rows", "one city"])
def test_the_file_holds_any_instance(tmp_path, kind):
    points = np.random.default_rng(1).random((1 if kind == "one city" else 90, 3))
    problem = Tsp.from_coordinates(points, name="Zürich", ids=np.arange(len(points)) * 7)
    if kind == "real matrix":
        problem = Tsp.from_matrix(np.linalg.norm(points - points[:, None], axis=2), name="")
    options = {"local_search": "none", "candidates": "all" if kind == "full rows" else 20}
    api.solve(problem, iterations=4, checkpoint=tmp_path / "a.h5", **options)
    resumed = api.resume(tmp_path / "a.h5", iterations=30)
    assert course(resumed) == course(api.solve(problem, iterations=30, **options))
    assert resumed.name == problem.name


def test_large_blocks_travel_in_pieces_over_tcp(tmp_path):
    instance, path = write_instance(tmp_path / "a.tsp", 1500), tmp_path / "a.h5"
    options = {"candidates": "all", "ants": 2}
    with Launch(2, env=TCP) as ranks:
        ranks.solve(instance, iterations=2, checkpoint=path, **options)
        resumed = ranks.resume(path, iterations=5)
    assert resumed.solution == api.solve(instance, iterations=5, **options).solution


def test_a_version_1_file_opens_whole_and_resumes(saved, tmp_path):
    state = report("inspect", saved, "--output", tmp_path / "best.tour")
    assert (state["format_version"], state["size"], state["iterations"]) == (1, 40, 5)
    assert (state["seed"], state["parameters"]["ants"], state["cost"]) == (7, 4, V1_COST)
    assert f"length {V1_COST}" in (tmp_path / "best.tour").read_text()
    with h5py.File(saved) as file:
        trails = file["colonies/0/trails/tau"][:]
    again = api.resume(saved)
    assert (again.iterations, again.solution) == (5, state["solution"])
    with h5py.File(saved) as file:
        assert (file["colonies/0/trails/tau"][:] == trails).all()
    onward = api.resume(saved, iterations=60)
    assert onward.cost < V1_COST and onward.history[: len(again.history)] == again.history


def test_new_stop_options_supersede_spent_ones(cities, tmp_path):
    path = tmp_path / "a.h5"
    api.solve(cities, time_limit=1e-9, iterations=6, checkpoint=path)
    assert api.resume(path, time_limit=60).iterations == 6
    assert api.resume(path, tours=80).iterations == 10
    assert api.resume(path, time_limit=0.2).stopped_by == "time"
    with pytest.raises(InputError, match="--ants cannot change"):
        api.resume(path, ants=3)


def test_a_resume_that_does_nothing_says_why_and_leaves_the_file(saved, tmp_path, capfd):
    for options, cause in (
        ({}, "--iterations 5 is already met"),
        ({"tours": 20}, "--tours 20 is already met"),
        ({"target": 1e9}, "--target 1000000000 is already met"),
        ({"time_limit": 1e-9}, "time ran out"),
    ):
        assert api.resume(saved, output=tmp_path / "a.tour", **options).cost == V1_COST
        assert cause in capfd.readouterr().err and saved.read_bytes() == VERSION_1.read_bytes()
    assert f"length {V1_COST}" in (tmp_path / "a.tour").read_text()


def test_one_command_begins_a_run_and_restarts_it_with_all_its_options(cities, tmp_path):
    (config := tmp_path / "a.toml").write_text("beta = 3")
    options = {"ants": 3, "seed": 4, "threads": 2, "config": config, "open": True}
    files = {"checkpoint": tmp_path / "a.h5", "history": tmp_path / "a.csv", "resume": True}
    api.solve(cities, iterations=3, **options, **files)
    again, straight = (api.solve(cities, iterations=30, **options, **more) for more in (files, {}))
    assert course(again) == course(straight) and (again.threads, again.tours) == (2, 90)
    assert len(files["history"].read_text().splitlines()) == 1 + len(again.history)
    assert api.solve(cities, iterations=2, **options, **files).iterations == 30
    before = files["checkpoint"].read_bytes()
    for other, cause in (
        ({"beta": 4}, "has --beta 3"),
        ({"seed": 1}, "has --seed 4"),
        ({"recombine": True}, "has no --recombine"),
        ({"open": False}, "another instance"),
        ({"overwrite": True}, "give one"),
    ):
        with pytest.raises(InputError, match=cause):
            api.solve(cities, iterations=40, **options | files | other)
    assert files["checkpoint"].read_bytes() == before


@pytest.mark.parametrize(
    ("file", "problem"),
    [
        ("places.csv", None),
        ("fixed.tsp", None),
        ("forbidden.csv", None),
        ("sizes.txt", "binpacking"),
        ("sack.txt", "knapsack"),
        ("profits.txt", f"{RELEASED}/program.py:assignment"),
    ],
)
def test_a_restart_knows_any_instance_again(tmp_path, file, problem):
    options = {"problem": problem, "checkpoint": tmp_path / "a.h5", "resume": True}
    first, again = (api.solve(RELEASED / "inputs" / file, iterations=n, **options) for n in (2, 1))
    assert (again.iterations, again.solution) == (first.iterations, first.solution)


def test_another_runs_checkpoint_is_kept_unless_told(cities, saved):
    assert "--overwrite" in refusal("solve", cities, "--checkpoint", saved, "--ranks", 2)
    assert saved.read_bytes() == VERSION_1.read_bytes()
    api.solve(cities, iterations=1, checkpoint=saved, overwrite=True)
    assert in_process("inspect", saved)["size"] == 300


def test_a_live_run_can_be_inspected_but_not_shared(cities, tmp_path):
    path = tmp_path / "a.h5"
    options = ["--checkpoint", path, "--checkpoint-every", 0.01, "--time-limit", 60]
    with started([*DMACS, "solve", cities, *options]):
        wait_until(path.exists)
        first = report("inspect", path)
        assert "in use by another run" in refusal("resume", path)
        assert first["stopped_by"] is None
        assert report("inspect", path)["iterations"] > first["iterations"]


@pytest.mark.parametrize("room", [0, 3000, 9000])
def test_a_full_disk_keeps_the_last_checkpoint_and_the_result(saved, room):
    def fill():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    options = ["--iterations", 30, "--checkpoint-every", 1e-6]
    done = dmacs("resume", saved, *options, preexec_fn=fill, status=1)
    assert "warning: cannot save" in done.stderr and "error: cannot save" in done.stderr
    assert "in 30 iterations" in done.stdout and "Traceback" not in done.stderr
    assert saved.read_bytes() == VERSION_1.read_bytes()
    assert list(saved.parent.iterdir()) == [saved]


def test_a_failed_save_leaves_no_rank_waiting(cities, tmp_path):
    (tmp_path / "a.h5.draft").mkdir()
    options = ["--iterations", 3, "--checkpoint", tmp_path / "a.h5", "--ranks", 3]
    assert "in 3 iterations" in dmacs("solve", cities, *options, status=1).stdout


def test_foreign_and_newer_files_are_refused_by_name(saved, cities, tmp_path):
    assert "not a dmacs checkpoint" in refusal("resume", cities, "--ranks", 2)
    h5py.File(tmp_path / "other.h5", "w").close()
    assert "not a dmacs checkpoint" in refusal("inspect", tmp_path / "other.h5")
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = 99
    assert "format version 99 is newer" in refusal("resume", saved)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("colonies/0/trails/city", 40, "leads nowhere"),
        ("colonies/0/trails/tau", np.nan, "not finite"),
        ("colonies/0/best_tour", 10**9, "not in the instance"),
        ("instance/numbering", -1, "no permutation"),
        ("instance/coordinates", np.inf, "finite"),
    ],
)
def test_forged_values_never_reach_compiled_code(saved, name, value, cause):
    with h5py.File(saved, "r+") as file:
        file[name][3] = value
        file[name].attrs["crc32"] = zlib.crc32(file[name][:])
    with pytest.raises(InputError, match=f"damaged.*{cause}"):
        api.resume(saved)


def test_a_link_to_another_file_is_not_followed(saved):
    with h5py.File(saved, "r+") as file:
        del file["instance"]
        file["instance"] = h5py.ExternalLink(VERSION_1, "instance")
    with pytest.raises(InputError, match="/instance is missing"):
        api.resume(saved)


def contents(path):
    with open_run(path) as reader:
        snapshot, state, (piece,) = reader.saved.snapshot, reader.state(0), reader.pieces(0)
    arrays = [
        each.tobytes() for each in (snapshot.problem.coordinates, state.solution, *piece.arrays)
    ]
    return repr(dataclasses.replace(snapshot, kind=None)), repr(state), arrays


@settings(max_examples=200)
@given(st.floats(0, 1, exclude_max=True), st.sampled_from(["cut", "flip", "zero"]))
def test_damage_is_reported_or_harmless(tmp_path, place, kind):
    data = bytearray(VERSION_1.read_bytes())
    at = int(place * len(data))
    damage = {"cut": (None, b""), "flip": (at + 1, [data[at] ^ 4]), "zero": (at + 512, bytes(512))}
    data[at : damage[kind][0]] = damage[kind][1]
    (tmp_path / "a.h5").write_bytes(data)
    try:
        found = contents(tmp_path / "a.h5")
    except InputError as error:
        assert "a.h5" in str(error)
    else:
        assert found == contents(VERSION_1)


@pytest.mark.drill
def test_random_kills_lose_nothing():
    """The benchmark kills each kind of run a hundred times."""
    runs = ["--run=lockstep", "--run=async", "--run=dissimilarity"]
    command = [sys.executable, ROOT / "jobs/benchmarks/checkpoints.py", "kills", "--kills=2", *runs]
    assert run(command, timeout=300).stdout.count("| yes |") == 2
