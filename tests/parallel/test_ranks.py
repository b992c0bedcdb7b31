"""The engine on real ranks."""

import json
import sys

import pytest

import dmacs as api
from dmacs.parallel.launcher import find_launcher
from tests.support import (
    NO_MPI,
    TCP,
    dmacs,
    mpich,
    mpirun,
    refusal,
    report,
    run,
    script,
    write_instance,
)

SHORT_OPTIONS = {"ants": 7, "iterations": 12, "seed": 5}
SHORT = [f"--{name}={value}" for name, value in SHORT_OPTIONS.items()]


@pytest.fixture(scope="module")
def alone(cities):
    return report("solve", cities, *SHORT, env=NO_MPI)


def test_lockstep_is_the_same_on_any_number_of_ranks(launch, cities, alone):
    results = {2: report("solve", cities, *SHORT, "--ranks", 2)}
    for ranks in (3, 4):
        results[ranks] = launch.solve(cities, ranks=ranks, **SHORT_OPTIONS).to_dict()
    for ranks, result in results.items():
        assert (result["ranks"], result["solution"]) == (ranks, alone["solution"])
        assert result["collectives"] >= 12 * 299


def test_lockstep_is_the_same_over_tcp(cities, alone):
    assert (
        report("solve", cities, *SHORT, under=mpirun(2), env=TCP)["solution"] == alone["solution"]
    )


def test_lockstep_is_the_same_on_mpich(cities, alone):
    launcher, library = mpich()
    assert report("doctor", "--ranks", 2, env=library)["mpi_library"].startswith("MPICH")
    result = report("solve", cities, *SHORT, under=[launcher, "-n", 2], env=library)
    assert (result["ranks"], result["solution"]) == (2, alone["solution"])


def test_other_rows_are_the_same_too(launch, cities):
    rows = [{"candidates": "all"}, {"candidates": 2, "local_search": "none"}]
    for options in (each | {"ants": 2, "iterations": 12} for each in rows):
        alone = api.solve(cities, **options)
        assert launch.solve(cities, ranks=3, **options).solution == alone.solution


def test_more_ranks_than_cities(launch, tmp_path):
    path, options = write_instance(tmp_path / "four.tsp", 4, "grid"), {"ants": 3, "iterations": 3}
    for how in ("lockstep", "runahead"):
        assert launch.solve(path, ranks=5, construction=how, **options).cost == 400


def test_runahead_repeats_and_needs_few_collectives(launch, tmp_path):
    path = write_instance(tmp_path / "a.tsp", 2000)
    first, second = (
        launch.solve(path, ranks=2, iterations=5, construction="runahead") for _ in "12"
    )
    assert first.solution == second.solution
    assert api.read(path).cost(first.solution) == first.cost
    assert first.collectives < 5 * 2000 / 20


def test_every_rank_of_a_communicator_gets_the_result_and_holds_only_its_rows(cities, alone):
    code = """
import json, sys, dmacs
from mpi4py import MPI
from dmacs.tsp import pheromone
rows, new = [], pheromone.new_trails
pheromone.new_trails = lambda *a: rows.append(len((trails := new(*a)).tau)) or trails
comm = MPI.COMM_WORLD.Split(MPI.COMM_WORLD.rank == 2)
problem = dmacs.read(sys.argv[1]) if comm.rank == 0 else None
result = dmacs.solve(problem, comm=comm, ants=7, iterations=12, seed=5)
everyone = MPI.COMM_WORLD.gather([result.ranks, rows, result.solution])
everyone and print(json.dumps(everyone))
"""
    tour = alone["solution"]
    expected = [[2, [150], tour], [2, [150], tour], [1, [300], tour]]
    assert json.loads(script(3, code, cities).stdout) == expected


@pytest.mark.parametrize("failing", ["1", "0, 1, 2"])
def test_an_error_on_any_rank_ends_all_with_one_message(cities, failing):
    code = f"""
from dmacs.cli.main import main
from dmacs.colony.colony import Colony
def record(self, record=Colony.record):
    if self.comm.rank in [{failing}]:
        raise MemoryError("no room")
    return record(self)
Colony.record = record
main()
"""
    done = script(3, code, "solve", cities, "--iterations", 10**9, status=1)
    assert done.stderr.count("out of memory: no room") == 1
    assert "Traceback" not in done.stderr and not done.stdout


def test_it_never_launches_again(cities):
    done = dmacs("solve", cities, *SHORT, "--ranks", 4, "--json", under=mpirun(2))
    assert json.loads(done.stdout)["ranks"] == 2
    assert done.stderr.count("--ranks is not used") == 1


def test_the_shell_of_srun_is_no_launch_but_its_task_is(cities):
    shell = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0", "SLURM_PTY_PORT": "1"}
    shell |= {"PMI_SIZE": "4", "PMI_RANK": "0"}
    task = "import os, subprocess, sys; os.environ['SLURM_TASK_PID'] = str(os.getpid())\n"
    task += "sys.exit(subprocess.call(sys.argv[1:], process_group={}))"
    typed, scripted = ([sys.executable, "-c", task.format(group)] for group in (0, None))
    in_shell = {"env": shell | {"OMPI_MCA_pml": "ob1"}, "start_new_session": True}
    assert report("solve", cities, *SHORT, under=typed, **in_shell)["ranks"] == 1
    assert report("solve", cities, *SHORT, "--ranks", 2, under=typed, **in_shell)["ranks"] == 2
    assert report("solve", cities, *SHORT, under=[*typed, *mpirun(2)], **in_shell)["ranks"] == 2
    code = [sys.executable, "-c", "from dmacs.parallel.environment import *; print(launch().size)"]
    assert (
        run([*scripted, *code], **in_shell).stdout
        == run([*typed, *code], env=shell).stdout
        == "4\n"
    )


def test_a_launcher_of_another_library_is_explained(cities):
    launcher, library = mpich()
    assert "does not match" in refusal("solve", cities, under=[launcher, "-n", 2], status=1)
    assert "does not match" in refusal("solve", cities, under=mpirun(2), env=library, status=1)


def test_ranks_without_mpi_are_explained(cities):
    nothing = NO_MPI | {"PATH": "/nowhere"}
    assert "MPI is not installed" in refusal("solve", cities, "--ranks", 2, env=nothing, status=1)
    assert "no MPI library" in refusal("solve", cities, under=mpirun(2), env=NO_MPI, status=1)
    assert report("doctor", env=nothing)["mpi_library"] is None


def _solving_with_launcher(lines, tmp_path):
    """Return a command that solves on two ranks, with some shell code for its launcher."""
    path = tmp_path / "launch"
    path.write_text(f"#!/bin/sh\n{lines.format(launcher=find_launcher())}\n")
    path.chmod(0o700)
    code = f"import dmacs.parallel.launcher as it; it.find_launcher = lambda: {str(path)!r}\n"
    code += "from dmacs.cli.main import main; main()"
    return [sys.executable, "-c", code, "solve", *SHORT, "--ranks", 2, "--json"]


def test_files_of_a_killed_launcher_with_the_same_id_do_no_harm(cities, alone, tmp_path):
    stale = 'old="$(dirname "$0")/ompi.$$"; mkdir -m 700 "$old"; host=$(uname -n)\n'
    stale += 'touch "$old/pmix.$host.tool" "$old/pmix.$(echo "$host" | cut -d. -f1).tool"'
    command = _solving_with_launcher(stale + '; exec "{launcher}" "$@"', tmp_path)
    done = run([*command, cities], env={"TMPDIR": str(tmp_path)})
    assert json.loads(done.stdout)["solution"] == alone["solution"]


@pytest.mark.parametrize("chosen", [None, "prte_tmpdir_base", "prte_local_tmpdir_base"])
def test_a_killed_launcher_leaves_files_only_where_the_user_chose(cities, tmp_path, chosen):
    command = _solving_with_launcher("""exec "{launcher}" -n 1 sh -c 'kill -9 $PPID'""", tmp_path)
    (tmp_path / ".prte").mkdir()
    (tmp_path / ".prte/mca-params.conf").write_text(f"{chosen} = {tmp_path}\n" if chosen else "")
    env = {"TMPDIR": str(tmp_path), "HOME": str(tmp_path)}
    assert "the launcher's status is -9" in run([*command, cities], status=1, env=env).stderr
    left = sorted(path.stem for path in tmp_path.glob("[!.]*"))
    assert left == (["launch", "ompi"] if chosen else ["launch"])


def test_ranks_keep_the_users_temporary_folder_and_variables(tmp_path):
    (folder := tmp_path / "it's a $folder").mkdir()
    show = "import os; os.write(1, os.environb[b'TMPDIR'] + os.environb[b'a.b%%'])\n"
    show += "from dmacs.parallel.launcher import exit_status; exit_status(0)"
    (tmp_path / "show.py").write_text(show)
    code = "from dmacs.parallel.launcher import run_ranks; run_ranks(2, 'show', [], {}, False)"
    env = {"TMPDIR": str(folder), "PYTHONPATH": str(tmp_path), "a.b%%": "!\n"}
    assert run([sys.executable, "-c", code], env=env).stdout == f"{folder}!\n" * 2


def test_ranks_start_from_an_interpreter_with_an_equals_sign_in_its_path(cities, alone, tmp_path):
    (tmp_path / "a=b").symlink_to(sys.prefix)
    command = [tmp_path / "a=b/bin/python", "-m", "dmacs", "solve", cities, *SHORT, "--ranks", 2]
    assert json.loads(run([*command, "--json"]).stdout)["solution"] == alone["solution"]


def test_a_program_can_start_its_own_mpi_after_a_run(cities):
    code = """
import sys, dmacs, mpi4py
names = [dmacs.solve(sys.argv[1], iterations=1, **more).mpi_library for more in (
    {}, {"ranks": 2, "fault_tolerant": True}
)]
assert (mpi4py.rc.initialize, mpi4py.rc.finalize) == (True, None)
from mpi4py import MPI
assert names[0] == names[1] and names[0].startswith(MPI.get_vendor()[0])
print(MPI.COMM_WORLD.allreduce(7))
"""
    own = {"OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,sm"}
    assert run([sys.executable, "-c", code, cities], env=own).stdout == "7\n"


def test_bad_input_reaches_the_python_caller():
    with pytest.raises(api.InputError, match=r"cannot read missing\.tsp"):
        api.solve("missing.tsp", ranks=2)
