import csv
import html.parser
import os
import re
import signal
import sys
from statistics import fmean

import pytest

import dmacs as api
from dmacs import InputError
from dmacs.study.jobfile import read_job
from dmacs.study.plan import plan_runs
from tests.support import (
    DMACS,
    ROOT,
    descendants,
    dmacs,
    mpirun,
    refusal,
    report,
    run,
    started,
    wait_until,
)

HOSTILE = "=cmd|<img src=x onerror=alert(1)> $\\frac$ 'é\""


def table(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def without_figures(*arguments, **options):
    """Run a command as if matplotlib were not installed, which spares seconds of drawing."""
    code = "import sys; sys.modules['matplotlib'] = None; import dmacs.cli.main as m; m.main()"
    return run([sys.executable, "-c", code, *arguments], **options)


def test_a_study_gives_tables_figures_and_a_page_that_runs_nothing(job, tmp_path):
    (tmp_path / "a.tsp").rename(tmp_path / f"{HOSTILE}.tsp")
    many = len(os.sched_getaffinity(0)) + 1
    text = f"seeds = [1, 2]\n[options]\ntours = 192\n[grid]\nranks = {sorted({1, 2, many})}"
    out = tmp_path / "out"
    assert report("study", job(text, f"{HOSTILE}.tsp"), "--output", out)["failed"] == 0
    runs, (one, two, *_, crowded) = table(out / "runs.csv"), table(out / "summary.csv")
    assert {row["instance"] for row in runs} == {"'" + HOSTILE}
    assert int(runs[0]["cost"]) == api.solve(tmp_path / f"{HOSTILE}.tsp", tours=192).cost
    assert "Open MPI" in runs[0]["mpi_library"] and runs[0]["hosts"] == os.uname().nodename
    alone, both = (fmean(float(r["seconds"]) for r in runs if r["ranks"] == n) for n in "12")
    assert (one["speedup"], float(two["speedup"])) == ("1.0", pytest.approx(alone / both))
    assert float(two["karp_flatt"]) == pytest.approx(2 * both / alone - 1)
    assert (crowded["oversubscribed"], crowded["speedup"]) == ("True", "")

    tags, parser = [], html.parser.HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(page := (out / "report.html").read_text())
    sources = [attributes["src"] for tag, attributes in tags if tag == "img"]
    assert len(sources) == len(list(out.glob("figures/*.pdf"))) == 5
    assert all(source.startswith("data:image/png") for source in sources)
    assert html.escape(HOSTILE) in page and "Nothing below was measured" in page
    largest = table(out / "projections.csv")[-1]
    assert (largest["ranks"], largest["fitted_to_ranks"]) == ("1024", "1, 2")
    assert "fitted to ranks" in page


@pytest.mark.drill
def test_misses_timeouts_and_failures_are_recorded_and_the_rest_go_on(job, tmp_path):
    (tmp_path / "launch").write_text(
        'case "$*" in *--ants=3*) echo no nodes >&2; exit 9;; esac; shift; exec "$@"'
    )
    text = f'timeout = 7\nlauncher = "sh {tmp_path}/launch {{ranks}}"\n[targets]\na = 1\n'
    text += "[[variants]]\nants = 3\n[[variants]]\nants = 4\n[[variants]]\niterations = 2"
    text += "\n[[variants]]\niterations = 2\nranks = 2"
    dmacs("study", job(text), "--output", tmp_path)
    runs = table(tmp_path / "runs.csv")
    assert [(r["status"], r["censored"]) for r in runs] == [
        ("failed", "False"),
        ("timeout", "True"),
        ("ok", "True"),
        ("failed", "False"),
    ]
    assert runs[0]["error"] == "no nodes" and "no nodes" in (tmp_path / "report.html").read_text()
    assert [row["hit_rate"] for row in table(tmp_path / "summary.csv")] == ["", "0.0", "0.0", ""]


@pytest.mark.drill
def test_an_interrupted_study_continues_and_leaves_no_process(job, tmp_path):
    command = ["study", job("seeds = [1, 2]\n[options]\ntime_limit = 2"), "--output", tmp_path]
    with started([*DMACS, *command]) as process:
        first = wait_until(lambda: list(tmp_path.glob("runs/*-1.json")))[0]
        children = wait_until(lambda: descendants(process.pid))
        process.send_signal(signal.SIGINT)
        assert "continues the study" in process.communicate(timeout=60)[1]
    assert not any(os.path.exists(f"/proc/{child}") for child in children)
    assert [row["status"] for row in table(tmp_path / "runs.csv")] == ["ok", "pending"]
    before = first.read_bytes()
    assert re.findall(r"\[\d/\d\]", without_figures(*command).stderr) == ["[2/2]"]
    assert first.read_bytes() == before
    assert "Figures need matplotlib" in (tmp_path / "report.html").read_text()


@pytest.mark.drill
def test_slurm_jobs_are_written_and_collected(job, tmp_path):
    path = job(
        'scaling = "weak"\n[options]\ntours = 32\n[grid]\nranks = [1, 2]\n[slurm]\ntime = "0:10:00"'
    )
    launcher = " ".join(map(str, mpirun("{ranks}", "--allow-run-as-root", "--mca", "pml", "ob1")))
    out = tmp_path / "out dir"
    assert report("study", path, "--output", out, "--slurm", "--launcher", launcher)["jobs"] == 2
    for script in out.glob("slurm/*.slurm"):
        assert "#SBATCH --time=0:10:00\n#SBATCH --ntasks=" in script.read_text()
        run(["bash", script], cwd="/")
    dmacs("study", path, "--output", out, "--collect")
    assert [(r["ranks"], r["tours"]) for r in table(out / "runs.csv")] == [("1", "32"), ("2", "64")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("seed = 1", r"belongs under \[options\]"),
        ("seeds = []", "at least one entry"),
        ("[grid]\nranks = 2", "grid.ranks must be a list"),
        ("[grid]\nrank = [2]", "did you mean ranks"),
        ("[grid]\nranks = [1, 0]", "--ranks must be"),
        ("[options]\nants = 1\n[grid]\nants = [2]", "both"),
        ('[options]\noutput = "a.tour"', "keeps its own files"),
        ('[options]\nxi = 0.1\n[grid]\nalgorithm = ["mmas", "as"]', "--xi has no meaning"),
        ('scaling = "weak"', "needs tours"),
        ('launcher = "srun"', "must contain {ranks}"),
        ("[targets]\nb = 1", "unknown target 'b'"),
        ('[slurm]\ntime = "1\\nrm x"', "not an option for sbatch"),
        ("[options]\nstart = 999", "--start names"),
        ("[grid", "Expected"),
    ],
)
def test_mistakes_are_found_before_anything_runs(job, text, cause):
    with pytest.raises(InputError, match=f"job.toml: .*{cause}"):
        plan_runs(read_job(job(text)))


def test_a_dry_run_lists_the_runs_and_a_missing_instance_stops_it(job, tmp_path):
    lines = dmacs(
        "study", job("seeds = [1, 2]\n[grid]\nants = [4, 8]"), "--dry-run"
    ).stdout.splitlines()
    assert lines[-1] == "4 runs" and lines[1].endswith("a, ants 8, seed 1")
    assert "gone.tsp" in refusal("study", job("", "gone.tsp"), "--output", tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("jobs/studies/*.toml")), ids=lambda path: path.stem
)
def test_the_shipped_studies_are_valid(path, data, tmp_path):
    text = path.read_text().replace("../../../shared/data", str(data)).replace("../..", str(ROOT))
    (tmp_path / "job.toml").write_text(text)
    assert len(plan_runs(read_job(tmp_path / "job.toml")).runs) > 1
