"""Whole runs on a device."""

import csv
import json
import os
import signal
import sys

import numpy as np
import pytest

import dmacs as api
from dmacs import DmacsError, InputError
from dmacs.colony.parameters import ALGORITHMS
from dmacs.opencl import devices
from dmacs.opencl.program import GROUP_SIZE, Program
from tests.opencl.test_items import knapsack, packing
from tests.opencl.test_tours import DIRECTED, uniform
from tests.support import (
    DMACS,
    RELEASED,
    course,
    dmacs,
    essence,
    in_process,
    mpirun,
    ranks_of,
    refusal,
    report,
    started,
    wait_until,
)

ON = {"device": "opencl"}


@pytest.mark.parametrize(
    "options",
    [
        *({"algorithm": name} for name in ALGORITHMS),
        {"local_search": "3opt", "algorithm": "eas"},
        {"local_search": "lk", "lower_bound": True},
        {"recombine": True, "algorithm": "as"},
    ],
    ids=str,
)
def test_a_resumed_run_ends_as_one_that_never_stopped(tmp_path, options):
    problem, path, options = uniform(120), tmp_path / "a.h5", options | ON | {"ants": 6}
    straight = api.solve(problem, iterations=12, **options)
    assert straight.cost == problem.cost(straight.solution)
    assert straight.cost < 1.05 * api.solve(problem, iterations=20).cost
    api.solve(problem, iterations=5, checkpoint=path, trace=True, **options)
    assert course(api.resume(path, iterations=12, **ON)) == course(straight)


@pytest.mark.parametrize("problem", [uniform(80), knapsack(200, 10), packing(300, 900)], ids=str)
def test_a_checkpoint_moves_between_the_processor_and_the_device(tmp_path, problem):
    path, name = tmp_path / "a.h5", devices.find_devices()[0].name
    options = {"construction": "replicated", "local_search": "none", "keep_pheromone": True}
    last = api.solve(problem, iterations=3, checkpoint=path, **options)
    for iterations, device in ((6, "opencl"), (9, "cpu")):
        idle = api.resume(path, iterations=iterations - 3, device=device, keep_pheromone=True)
        assert np.array_equal(idle.pheromone.to_dense(), last.pheromone.to_dense())
        result = api.resume(path, iterations=iterations, device=device, keep_pheromone=True)
        assert (result.device, result.tours) == (name if device != "cpu" else None, 8 * iterations)
        assert result.history[: len(last.history)] == last.history
        assert result.cost == problem.cost(result.solution)
        last = result


def test_a_users_rule_can_write_to_the_trails_between_the_devices_updates():
    class Halving(api.AntSystem):
        def update(self):
            tau = self.tau
            self.reset(8.0)
            tau /= 2
            self.evaporate(0.5)
            tau += 1

    result = api.solve(uniform(30), algorithm=Halving, iterations=2, keep_pheromone=True, **ON)
    assert set(result.pheromone.edges()[2].tolist()) == {3.0}


def test_ranks_change_no_result_and_colonies_trade_trails(launch, cities, tmp_path):
    sack, path = RELEASED / "inputs/sack.txt", tmp_path / "a.h5"
    options = ON | {"ants": 7, "iterations": 6}
    same = [(cities, options | {"algorithm": name}) for name in ("acs", "eas", "bwas")]
    same += [(cities, options | {"ants": 2, "algorithm": "ras", "recombine": True})]
    same += [(sack, options | {"problem": "knapsack", "local_search": "none"})]
    apart = options | {"colonies": 2, "exchange_every": 2, "trace": tmp_path / "trace.csv"}
    for source, each in same:
        assert essence(launch.solve(source, ranks=3, **each)) == essence(api.solve(source, **each))
    for name in ("pheromone", "fitness"):
        assert launch.solve(cities, ranks=3, exchange=name, **apart).tours == 2 * 7 * 6
    filled = launch.solve(cities, ranks=3, iterations=1, checkpoint=path, **ON)
    rows = list(csv.DictReader((tmp_path / "trace.csv").open()))
    assert len(rows) == 12 and all(float(r["entropy"]) * float(r["diversity"]) > 0 for r in rows)
    assert filled.tours == 3 * devices.find_devices()[0].ants
    assert in_process("inspect", path)["cost"] == filled.cost


@pytest.mark.drill
def test_a_signal_saves_a_run_whose_kernels_were_just_compiled(cities, tmp_path):
    """The driver's compiler has handlers of its own."""
    path, options = tmp_path / "a.h5", ["--device=opencl", "--ants=4", "--algorithm=acs"]
    command = [*DMACS, "solve", cities, *options, "--iterations=999999", "--json"]
    # Only with an empty cache would PoCL specialise, and abort, if it were let.
    cold = {"POCL_CACHE_DIR": str(tmp_path / "pocl"), "POCL_WORK_GROUP_SPECIALIZATION": "1"}
    with started([*mpirun(2), *command, "--checkpoint", path], cold) as process:
        wait_until(path.exists)
        os.kill(ranks_of(process.pid)[1], signal.SIGUSR1)
        result = json.loads(process.communicate(timeout=60)[0])
    assert result["stopped_by"] == "signal"
    more = {"iterations": result["iterations"] + 30, **ON}
    assert course(api.resume(path, **more)) == course(api.solve(cities, ants=4, **more))


def test_defaults_keep_the_search_on_the_device_if_it_can_improve_the_tours():
    for problem, search in ((uniform(20), "2opt"), (DIRECTED, "3opt")):
        used = api.solve(problem, iterations=1, **ON).parameters
        assert (used["construction"], used["local_search"]) == ("replicated", search)


def test_a_study_compares_the_two(cities, tmp_path):
    text = f"instances = ['{cities}']\n[options]\ntours = 64\nconstruction = 'replicated'\n"
    (job := tmp_path / "job.toml").write_text(text + "[grid]\ndevice = ['cpu', 'opencl']")
    assert report("study", job, "--output", tmp_path / "out")["failed"] == 0
    rows = list(csv.DictReader((tmp_path / "out/runs.csv").open(encoding="utf-8-sig")))
    device = devices.find_devices()[0]
    assert [(r["device_name"], int(r["ants"])) for r in rows] == [
        ("", 8),
        (device.name, device.ants),
    ]


def test_ranks_take_their_hosts_gpus_in_turn():
    cpu = devices.find_devices()[0]._replace(type="CPU")
    gpus = [cpu._replace(type="GPU", name=name) for name in "ab"]
    found = [*gpus, gpus[0]._replace(platform="another driver"), cpu]
    assert [devices.pick_device(found, None, place) for place in range(4)] == gpus * 2
    assert devices.pick_device(found, 3, 0) is cpu


def test_ranks_keep_to_the_first_of_two_versions_of_a_driver():
    real = devices.find_devices()[0].handle

    class Older:
        driver_version = "0.1"

        def __getattr__(self, name):
            return getattr(real, name)

    found = [devices._describe(each) for each in (real, Older())]
    assert devices.pick_device(found, None, 1) is found[0]


def test_a_gpu_gets_a_work_group_of_at_least_32_and_a_processor_one_of_1():
    device = devices.find_devices()[0]
    cpu, gpu = (Program(device._replace(type=each), ["knapsack"], {}) for each in ("CPU", "GPU"))
    assert cpu.group == 1 and gpu.group in (32, 64, 128, 256)


def test_doctor_lists_the_devices():
    device = devices.find_devices()[0]
    assert f"device     opencl:0 is {device.name} ({device.type}," in dmacs("doctor").stdout


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"device": "gpu"}, "--device must be cpu, opencl or opencl:INDEX"),
        ({"device": "opencl:99"}, "--device opencl:99: there is only .* dmacs doctor lists"),
        ({"construction": "lockstep"}, "is for --construction replicated, not --construction lock"),
        ({"preset": "best"}, "not --preset best, which has focused"),
    ],
)
def test_what_the_device_cannot_do_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        api.solve(uniform(20), **ON | options)


def test_a_users_problem_is_refused():
    problem = api.Problem(**vars(knapsack(5, 1).skeleton))
    with pytest.raises(InputError, match="cannot run a problem's Python code: it is for tsp, "):
        api.solve(problem, **ON)


def test_a_saved_run_of_another_construction_is_refused(tmp_path):
    api.solve(uniform(20), iterations=1, checkpoint=tmp_path / "a.h5")
    with pytest.raises(InputError, match="not the saved run, which has lockstep"):
        api.resume(tmp_path / "a.h5", **ON)


@pytest.mark.parametrize(
    ("sizes", "options", "cause"),
    [
        ({"local_memory": 3100}, {}, "kB of local memory for an ant, .* use --device cpu"),
        ({"memory": 10**6}, {"ants": 999}, "MB of memory, and .* has 1.0 MB: lower --ants"),
        ({"largest_buffer": 10**5}, {"candidates": "all"}, "in one piece, .* lower --candidates"),
    ],
)
def test_too_little_memory_is_refused(monkeypatch, sizes, options, cause):
    small = devices.find_devices()[0]._replace(**sizes)
    monkeypatch.setattr(devices, "find_devices", lambda: [small])
    with pytest.raises(InputError, match=cause):
        api.solve(uniform(300), **ON, **options)


def test_a_drivers_error_is_one_line_that_names_the_device(monkeypatch):
    device = devices.find_devices()[0]
    with pytest.raises(DmacsError, match=f"^{device.name}: .*INVALID_BUFFER_SIZE.*$"):
        Program(device, ["knapsack"], {}).empty(2**60)
    monkeypatch.setenv(GROUP_SIZE, "48")
    with pytest.raises(InputError, match="must be one of 1, 2, 4, 8, 16, 32, 64, 128, 256"):
        api.solve(uniform(20), **ON)


@pytest.mark.parametrize("problem", [uniform(80), knapsack(200, 10), packing(300, 900)], ids=str)
@pytest.mark.drill
def test_the_smallest_work_groups_give_the_run_of_a_large_one(monkeypatch, problem):
    def run(size):
        monkeypatch.setenv(GROUP_SIZE, size)
        return course(api.solve(problem, ants=4, iterations=3, **ON))

    assert run("1") == run("2") == run("32")


@pytest.mark.parametrize(
    ("problem", "search", "right", "wrong"),
    [
        *((uniform(30), how, "[step] = city;", "[step] = 0;") for how in ("none", "2opt", "3opt")),
        (knapsack(40, 3), "own", "room[row] -= ", "room[row] += "),
    ],
    ids=str,
)
def test_a_wrongly_compiled_kernel_gives_no_result(monkeypatch, problem, search, right, wrong):
    def build(program, source, real=Program._build):
        """Without 2-opt, which must not get to see such a tour."""
        return real(program, source.replace(right, wrong).replace("improve_tours", "left_out"))

    monkeypatch.setattr(Program, "_build", build)
    with pytest.raises(DmacsError, match="built an invalid solution: try another"):
        api.solve(problem, iterations=2, local_search=search, **ON)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_knapsack_without_room_takes_the_weightless_items():
    problem = api.Knapsack([5, 4, 3, 3], [[1, 0, 0, 2]], [0])
    assert api.solve(problem, ants=2, iterations=2, **ON).cost == 7


def test_a_driver_that_does_not_know_its_device_is_called_too_old(monkeypatch):
    cl = devices.load_pyopencl()
    real, fault = cl.Program, "#error unknown target CPU 'generic'"
    monkeypatch.setattr(cl, "Program", lambda context, source: real(context, fault))
    with pytest.raises(DmacsError, match="its OpenCL driver is too old for it: install a newer"):
        api.solve(uniform(20), **ON)


def test_a_missing_library_driver_or_device_is_one_message(cities, monkeypatch):
    solving = "solve", cities, "--device=opencl"
    assert "has no device" in refusal(*solving, "--ranks=2", env={"POCL_DEVICES": "none"})
    monkeypatch.setattr(devices.load_pyopencl(), "get_platforms", list)
    with pytest.raises(InputError, match="--device opencl: no OpenCL driver is installed"):
        api.solve(cities, **ON)
    monkeypatch.setitem(sys.modules, "pyopencl", None)
    with pytest.raises(InputError, match=r"pip install 'dmacs\[opencl\]'"):
        api.solve(cities, **ON)
