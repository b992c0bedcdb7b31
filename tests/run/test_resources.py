"""The estimate of a run's memory. A benchmark compares it with real runs."""

import pytest

import dmacs as api
from dmacs.cooperation.groups import Groups
from dmacs.parallel import memory
from dmacs.parallel.comm import Comm
from dmacs.problem.construction import Memory
from dmacs.run import resources


def test_a_host_counts_what_is_shared_once(monkeypatch):
    monkeypatch.setattr(resources, "_LIBRARIES", 0)
    monkeypatch.setattr(resources, "_PYTHON", 0)
    need = Memory(of_rank=1, of_colony=10, of_host=100, of_run=6000)
    needs = [(0, need), (0, need), (1, need)]
    assert resources.host_memory(needs, all_ranks=6) == 3123
    assert resources.host_memory(needs, all_ranks=6, can_share=False) == 3333


def test_a_run_that_would_not_fit_is_refused(cities, monkeypatch):
    monkeypatch.setattr(resources, "memory_limit", lambda: 10**9)
    assert api.solve(cities, iterations=1).iterations == 1
    with pytest.raises(api.InputError, match=r"needs 1\.69 GB on a host that has 1\.00 GB: lower"):
        api.solve(cities, ants=10**6)


@pytest.mark.parametrize(
    ("entry", "folder", "name", "none"),
    [
        ("0::/slurm/job_7/step_0/task_1", "", "memory.max", "max"),
        ("4:memory:/slurm/job_7/step_0/task_1", "memory", "memory.limit_in_bytes", 2**63),
    ],
    ids=["cgroup v2", "cgroup v1"],
)
def test_the_jobs_own_limit_counts(cities, tmp_path, monkeypatch, entry, folder, name, none):
    (tmp_path / "own").write_text(f"5:cpu:/slurm/job_8\n{entry}\n")
    for group, limit in (("", none), ("job_7", 10**8), ("job_7/step_0/task_1", none), ("job_8", 9)):
        (directory := tmp_path / folder / "slurm" / group).mkdir(parents=True)
        (directory / name).write_text(f"{limit}\n")
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_HIERARCHIES", tmp_path)
    with pytest.raises(api.InputError, match=r"needs 0\.15 GB .* has 0\.10 GB.*--mem-per-cpu"):
        api.solve(cities)  # The interpreter alone is too much.


def test_a_refusal_for_want_of_shared_memory_says_so(monkeypatch):
    class Twice(Comm):
        size = 2

        def allgather(self, value):
            return [value, value]

    groups, need = Groups(Twice(), Comm(), 0, []), Memory(of_host=6e8)
    monkeypatch.setattr(resources, "memory_limit", lambda: 10**9)
    monkeypatch.setattr(resources, "capacity", lambda: 6e8)
    resources.check_memory(need, groups)
    monkeypatch.setattr(resources, "capacity", lambda: 5e8)
    with pytest.raises(api.InputError, match=r"needs 1\.43 GB .* make /dev/shm larger"):
        resources.check_memory(need, groups)
