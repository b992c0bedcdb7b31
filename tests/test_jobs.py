"""The scheduler scripts, with stand-ins for Slurm's commands. A benchmark uses a real Slurm."""

import pytest

from tests.support import ROOT, run

_SLURM = """
srun() { echo "srun $*"; eval "$RANKS"; }
scancel() { echo "scancel $*"; touch stopped; }
scontrol() { if [[ $1 == show ]]; then echo "$STATE"
else echo "scontrol $*"; return $REFUSED; fi; }
warned() { kill -USR1 $$; until [[ -e stopped ]]; do sleep 0.01; done; }
"""
RUNNING, SAVES = "JobState=RUNNING Reason=None PreemptTime=None", "touch dmacs-7.h5"
ENDED = f"{SAVES}; warned; kill -TERM $$; sleep 0.3"


def submit(tmp_path, script, ranks, *options, status=0, **more):
    (tmp_path / "slurm.sh").write_text(_SLURM)
    env = {
        "BASH_ENV": "slurm.sh",
        "SLURM_JOB_ID": "7",
        "RANKS": ranks,
        "REFUSED": "0",
        "STATE": RUNNING,
    }
    command = ["bash", ROOT / "jobs" / script, *options]
    return run(command, status, env=env | more, cwd=tmp_path).stdout


@pytest.mark.parametrize("script", ["solve.slurm", "requeue.slurm"])
def test_every_start_has_the_users_options_last_and_the_jobs_cpus(tmp_path, script):
    (tmp_path / "dmacs-7.h5").touch()
    line = submit(tmp_path, script, "", "a.tsp", "--output", "a.csv", SLURM_CPUS_PER_TASK="4")
    assert "--cpus-per-task=4 --kill-on-bad-exit=1 dmacs solve --resume" in line
    assert line.endswith(" a.tsp --output a.csv\n")
    assert "--cpus" not in submit(tmp_path, script, "", "a.tsp")
    assert "#SBATCH --mem-per-cpu" in (ROOT / "jobs" / script).read_text()


@pytest.mark.parametrize(
    ("ranks", "state", "comes_back", "status"),
    [
        pytest.param(SAVES, RUNNING, False, 0, id="a stop rule, or the user's signal"),
        pytest.param("return 2", RUNNING, False, 2, id="bad input"),
        pytest.param(f"warned; {SAVES}", RUNNING, True, 0, id="the warning"),
        pytest.param(f"{SAVES}; warned; return 137", RUNNING, True, 0, id="killed in the save"),
        pytest.param("warned", RUNNING, False, 1, id="nothing saved"),
        pytest.param(ENDED, "JobState=COMPLETING Reason=TimeLimit", True, 0, id="the limit"),
        pytest.param(ENDED, "JobState=COMPLETING Reason=None", False, 143, id="cancelled"),
        pytest.param("", "JobState=RUNNING PreemptTime=2026-01-01", True, 0, id="pre-empted"),
    ],
)
def test_a_job_comes_back_only_if_the_scheduler_ends_it(tmp_path, ranks, state, comes_back, status):
    calls = submit(tmp_path, "requeue.slurm", ranks, status=status, STATE=state)
    assert ("scontrol requeue 7\n" in calls) == comes_back


def test_a_refused_requeue_fails_and_an_element_of_an_array_names_only_itself(tmp_path):
    array = {"SLURM_ARRAY_JOB_ID": "7", "SLURM_ARRAY_TASK_ID": "3", "REFUSED": "1"}
    own = "warned; touch own.h5", "--checkpoint=own.h5"
    calls = submit(tmp_path, "requeue.slurm", *own, status=1, **array)
    assert "scancel --signal=USR1 7_3\n" in calls and calls.count("requeue 7_3\n") == 3
