"""Checkpoints of several colonies, on real ranks."""

import shutil
import zlib

import h5py
import pytest

import dmacs as api
from dmacs.checkpoint.destination import Destination
from tests.launch import Launch
from tests.promises.test_stored_files import contents
from tests.support import RELEASED, essence, in_process, refusal, script

# The ranks from 2 on are as if on a host with its own disk, where another file has the same name.
_APART = """
import pathlib
from mpi4py import MPI
from dmacs.checkpoint import parts, reader, together
if MPI.COMM_WORLD.rank >= 2:
    opened, again = together._opened, reader._opened
    together._opened = lambda room: opened(room._replace(path=pathlib.Path(DECOY)))
    reader._opened = lambda path: again(pathlib.Path(DECOY))
    parts.os = type("os", (), {"path": type("path", (), {"exists": lambda path: False})})
parts._CHUNK_BYTES = 30_000
"""


def colony(path, place):
    own = f"colonies/{place}"
    found = {key: value for key, value in contents(path).items() if key.startswith(own)}
    return {key: value.tobytes() for key, value in found.items()}


@pytest.mark.parametrize("exchange", ["none", "sync"])
def test_colonies_without_room_stay_untouched_and_come_back(
    launch, cities, tmp_path, capfd, exchange
):
    path, options = tmp_path / "a.h5", {"ants": 2, "local_search": "none", "exchange": exchange}
    first = launch.solve(cities, ranks=3, colonies=3, iterations=3, checkpoint=path, **options)
    costs, before = [each["cost"] for each in first.colonies], [colony(path, n) for n in range(3)]
    alone = api.resume(path, iterations=20, checkpoint_every=1e-6)
    assert "only the best 1 of 3 colonies" in capfd.readouterr().err
    assert (alone.tours, len(alone.colonies)) == (2 * (20 + 3 + 3), 1)
    is_same = [colony(path, place) == before[place] for place in range(3)]
    assert is_same == [cost != min(costs) for cost in costs]
    assert in_process("inspect", path)["tours"] == alone.tours
    if exchange == "none":  # The two that have waited build what is left of the budget.
        shutil.copy(path, copy := tmp_path / "copy.h5")
        for tours in (alone.tours, alone.tours + 8):
            assert launch.resume(copy, ranks=3, tours=tours).tours == tours
        assert capfd.readouterr().err.count("is already met") == 1
        copy.unlink()
    back = launch.resume(path, ranks=3, iterations=24)
    assert [each["iterations"] for each in back.colonies] == [24] * 3
    assert back.cost <= alone.cost and "warning" not in capfd.readouterr().err
    assert [each.name for each in tmp_path.iterdir()] == ["a.h5"]


def test_colonies_of_the_first_format_are_kept_beside_newer_ones_and_in_another_file(tmp_path):
    old, path = RELEASED / "checkpoints/colonies_that_differ.h5", tmp_path / "a.h5"
    before = in_process("inspect", old)["colonies"]
    in_process("resume", old, "--checkpoint", path, "--iterations", 30, "--checkpoint-every", 1e-6)
    after = in_process("inspect", path)["colonies"]
    assert sum(one != other for one, other in zip(before, after, strict=True)) == 1
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 3
    assert in_process("inspect", path)["colonies"] == after


def test_hosts_need_share_no_files(cities, tmp_path):
    decoy = shutil.copy(RELEASED / "checkpoints/lockstep.h5", tmp_path / "decoy.h5")
    before = decoy.read_bytes()
    with Launch(5, set_up=f"DECOY = {str(decoy)!r}" + _APART) as ranks:
        for name, method in (
            ("a", {"exchange": "fitness"}),
            ("b", {"preset": "best", "exchange": "sync"}),
        ):
            options = method | {"colonies": 3, "ants": 4, "exchange_every": 3}
            ranks.solve(cities, iterations=4, checkpoint=tmp_path / name, **options)
            resumed = ranks.resume(tmp_path / name, iterations=9)
            assert essence(resumed) == essence(ranks.solve(cities, iterations=9, **options))
    assert decoy.read_bytes() == before


def test_saves_go_on_from_any_host_after_the_first_colony_has_ended(cities, tmp_path):
    # The last colony stays in its second iteration until a save holds its first.
    code = """
import sys, time, dmacs, h5py, io
from dmacs.run.loop import Loop
path, iterate = pathlib.Path(sys.argv[2]), Loop._iterate
def saved():
    with h5py.File(io.BytesIO(path.read_bytes())) as file:
        return [group.attrs["iteration"] for group in file["colonies"].values()]
def held_back(self):
    iteration = self.colony.state.iteration
    if MPI.COMM_WORLD.rank == 2:
        while not (path.parent / "ended").exists() or (
            iteration == 1 and not (path.exists() and saved()[2])
        ):
            self.halt_check()
            time.sleep(0.001)
        while iteration == 0 and not self.checkpointer.is_due():  # Its first part is under way.
            self.halt_check()
        assert iteration != 1 or saved()[2] == 1 and len(saved()) == 3
    reason = iterate(self)
    if self.colony.state.iteration == 3 and not MPI.COMM_WORLD.rank:
        (path.parent / "ended").touch()
    return reason
Loop._iterate = held_back
dmacs.solve(sys.argv[1], colonies=3, iterations=3, checkpoint=path, checkpoint_every=0.01)
"""
    script(3, "DECOY = '/nowhere'" + _APART + code, cities, tmp_path / "a.h5")
    assert sorted(each.name for each in tmp_path.iterdir()) == ["a.h5", "ended"]
    assert in_process("inspect", tmp_path / "a.h5")["tours"] == 72


def test_a_default_budget_counts_the_ants_that_have_no_room(launch, cities, tmp_path, monkeypatch):
    options = {"colonies": 2, "exchange": "none", "ants": 2, "iterations": 3, "ranks": 2}
    launch.solve(cities, checkpoint=tmp_path / "a.h5", **options)
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        file.attrs["options"] = '{"seed": 1, "exchange": "none"}'
    monkeypatch.setattr("dmacs.colony.colony.PAPER_BUDGET", 1)
    assert api.resume(tmp_path / "a.h5").tours == 128 * 4


def test_the_parts_of_a_killed_run_are_never_taken_and_nothing_else_is_removed(
    launch, cities, tmp_path
):
    (folder := tmp_path / "elsewhere").mkdir()
    (tmp_path / "a.h5.parts").symlink_to(folder)
    for name in ("0123456789abcdef-1.h5", "notes.h5"):
        shutil.copy(RELEASED / "checkpoints/lockstep.h5", folder / name)
    saving = {"checkpoint": tmp_path / "a.h5", "checkpoint_every": 0.001}
    result = launch.solve(cities, ranks=2, colonies=2, iterations=30, **saving)
    assert in_process("inspect", tmp_path / "a.h5")["colonies"] == result.colonies
    assert [each.name for each in folder.iterdir()] == ["notes.h5"]


def test_a_save_that_would_lose_a_colony_fails(tmp_path, monkeypatch):
    path = shutil.copy(old := RELEASED / "checkpoints/colonies_that_differ.h5", tmp_path / "a.h5")
    monkeypatch.setattr(Destination, "_copy_earlier_save", lambda *_: None)
    with pytest.raises(api.DmacsError, match=r"last state of colony . cannot be read"):
        api.resume(path, iterations=30)
    assert path.read_bytes() == old.read_bytes()


def test_a_colony_that_cannot_write_keeps_the_last_checkpoint(cities, tmp_path):
    code = """
import sys, dmacs, pytest
from mpi4py import MPI
from dmacs.checkpoint import records
def full(*arguments):
    raise OSError(28, "No space left on device")
dmacs.solve(sys.argv[1], colonies=2, exchange="sync", iterations=2, checkpoint=sys.argv[2])
if MPI.COMM_WORLD.rank == 2:
    records.write_at = full
with pytest.raises(dmacs.DmacsError, match="cannot save .* No space left"):
    dmacs.resume(sys.argv[2], iterations=5)
"""
    script(4, code, cities, tmp_path / "a.h5")
    assert in_process("inspect", tmp_path / "a.h5")["iterations"] == 2
    assert [each.name for each in tmp_path.iterdir()] == ["a.h5"]


@pytest.mark.parametrize(
    ("name", "ranks"), [("trails/city", 3), ("best_tour", 2), ("best_tour", 1)]
)
def test_damage_to_any_colony_gets_one_message(tmp_path, name, ranks):
    path = shutil.copy(RELEASED / "checkpoints/colonies_that_differ.h5", tmp_path / "a.h5")
    with h5py.File(path, "r+") as file:
        worst = max(list(file["colonies"].values())[::-1], key=lambda group: group.attrs["cost"])
        worst[name][3] = 10**6
        worst[name].attrs["crc32"] = zlib.crc32(worst[name][:])
    assert "a.h5: the checkpoint is damaged" in refusal("resume", path, "--ranks", ranks)


def test_periodic_saves_go_on_where_a_folders_time_never_changes(cities, tmp_path):
    code = """
import pathlib, sys, types, dmacs
from dmacs.checkpoint.assembly import Assembly
stat, save, saves = pathlib.Path.stat, Assembly.save, []
def fixed(path, **options):
    real = stat(path, **options)
    is_folder = path.suffix == ".parts"
    return types.SimpleNamespace(st_mode=real.st_mode, st_mtime_ns=0) if is_folder else real
pathlib.Path.stat, Assembly.save = fixed, lambda *arguments: saves.append(save(*arguments))
options = {"checkpoint": sys.argv[2], "checkpoint_every": 0.01, "iterations": 10**9}
dmacs.solve(sys.argv[1], colonies=2, callback=lambda _: len(saves) > 2, **options)
assert not any(saves)
"""
    script(2, code, cities, tmp_path / "a.h5")
