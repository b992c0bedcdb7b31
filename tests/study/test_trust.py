"""What keeps a study from misleading: identities, cautions, tests, intervals and figures."""

import itertools
import json
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dmacs.study import comparisons, statistics
from dmacs.study.cautions import cautions_on
from dmacs.study.jobfile import read_job
from dmacs.study.plan import plan_runs
from dmacs.study.report.charts import charts_of
from dmacs.study.report.page import write_report
from dmacs.study.report.style import Styles
from dmacs.study.report.tables import latex_tables
from dmacs.study.summary import group_runs, summary_row
from tests.study.test_study import table, without_figures
from tests.support import ROOT, in_process, refusal, report

SCALING = "seeds = [1, 2, 3, 4, 5]\n[options]\ntours = 64\n[grid]\nranks = [1, 2, 4]\n"


def made_up(run, **changes):
    """A record with 3 s of set-up, and a search of 1 s that scales perfectly."""
    search, is_mmas = 1 / run.setting.ranks, run.setting.varied.get("algorithm") == "mmas"
    phases = dict.fromkeys(("construction", "waiting", "local_search", "update", "exchange"), 0.1)
    cost, seconds = 100 + 50 * is_mmas + run.seed, 3 + search + run.seed / 1000
    return {
        **{"status": "ok", "cost": cost, "tours": 64, "iterations": 0, "stopped_by": "tours"},
        **{"seconds": seconds, "wall_seconds": 9, "search_seconds": search, "hosts": ["h"]},
        **{"version": "1", "mpi_library": None, "phases": phases | {"setup": 3}},
        "history": [[3.1, 200, 8], [seconds, cost, 64]],
    } | changes


def groups_of(path, **changes):
    runs = plan_runs(read_job(path)).runs
    return group_runs(runs, [made_up(run, **changes) for run in runs])


@pytest.mark.drill
def test_editing_users_code_repeats_its_runs_and_old_records_are_still_collected(job, tmp_path):
    shutil.copy(ROOT / "data/office12.qap", tmp_path)
    code = (ROOT / "docs/qap.py").read_text().replace("return total", "return total + EXTRA")
    (tmp_path / "qap.py").write_text(code + "from extra import EXTRA\n")
    (tmp_path / "extra.py").write_text("EXTRA = 0\n")
    path = job('[options]\nproblem = "qap:problem"\niterations = 2', "office12.qap")
    command, costs = ["study", path, "--output", tmp_path], []
    for extra in (0, 1000):
        (tmp_path / "extra.py").write_text(f"EXTRA = {extra}\n")
        assert report(*command, "--collect", status=1)["pending"] == 1
        without_figures(*command)
        costs.append(int(table(tmp_path / "runs.csv")[0]["cost"]))
    assert costs[1] > costs[0] + 900
    (run,) = plan_runs(read_job(path)).runs
    (tmp_path / f"runs/{run.key}.json").rename(
        tmp_path / f"runs/{run.setting.earlier_identity}-1.json"
    )
    collected = report(*command, "--collect")
    assert collected["ok"] == 1 and "did not record your code" in collected["warnings"][0]


def test_a_runs_name_covers_packages_and_not_the_folders_place(job, tmp_path):
    (tmp_path / "own").mkdir()
    for name in ("__init__", "levels"):
        (tmp_path / f"own/{name}.py").write_text("")
    (tmp_path / "mine.py").write_text(
        (ROOT / "docs/population.py").read_text() + "import own.levels"
    )
    path = job('[options]\nalgorithm = "mine:Population"')
    first = report("study", path, "--dry-run")
    assert report("study", "../job.toml", "--dry-run", cwd=tmp_path / "own") == first
    (tmp_path / "own/__init__.py").write_text("RHO = 1")
    assert report("study", path, "--dry-run") != first and not list(tmp_path.rglob("*.pyc"))


def test_a_users_rule_runs_and_a_change_in_mid_study_ends_it(job, tmp_path):
    shutil.copy(ROOT / "docs/population.py", tmp_path / "mine.py")
    path = job('[options]\niterations = 3\n[grid]\nalgorithm = ["mine:Population", "mmas"]')
    (tmp_path / "launch").write_text(f'shift; echo >> {tmp_path}/mine.py; exec "$@"')
    command = ["study", path, "--output", tmp_path]
    message = refusal(*command, "--launcher", f"sh {tmp_path}/launch {{ranks}}")
    assert "mine.py has changed during the study" in message
    assert not list(tmp_path.glob("runs/*.json"))
    assert report(*command)["ok"] == 2


def test_a_run_without_an_iteration_is_not_ok(job, tmp_path):
    path = job("[[variants]]\ntime_limit = 0.001\n[[variants]]\niterations = 1")
    totals = in_process("study", path, "--output", tmp_path)
    assert (totals["ok"], totals["failed"]) == (1, 1)
    assert "the ants built nothing in 1 run" in totals["warnings"][0]
    record = next(p for p in tmp_path.glob("runs/*-1.json") if json.loads(p.read_text())["tours"])
    assert json.loads(record.read_text())["history"][0][2] == 8


def test_a_caution_tells_an_unset_level_from_ants_that_a_device_sets(job, tmp_path):
    (tmp_path / "own.toml").write_text("tau0 = 0.5")
    variants = "[[variants]]\nconfig = 'own.toml'\n[[variants]]\ndevice = 'opencl'"
    (varying,) = cautions_on(groups_of(job(variants)))
    assert "ants (8 or set by the device)" in varying and "tau0 (0.5 or unset)" in varying


def test_the_search_has_its_own_speedup_and_set_up_gets_a_warning(job):
    groups = groups_of(job(SCALING))
    row = summary_row(groups[2], groups)
    assert (row["speedup"], row["search_speedup"]) == pytest.approx((4 / 3.25, 4), rel=1e-3)
    assert (row["search_karp_flatt"], row["ants"]) == (0, 32)
    set_up, varying = cautions_on(groups)
    assert "up to 92%" in set_up and "ants (8 to 32), xi" in varying
    assert groups[2].setting.full_label == "ranks 4 (32 ants)"
    steady = groups_of(job(SCALING + "ants = [8]"), seconds=1.1, search_seconds=1.0)
    assert not list(cautions_on(steady))
    steady[0].records[0] |= {"source": "abc"}
    assert "mixes versions of dmacs: 1 (abc) in 1 run, 1 in 14 runs" in next(cautions_on(steady))


def test_options_that_do_not_go_together_are_left_out_with_a_note(job):
    runs, notes = plan_runs(read_job(job('[grid]\nalgorithm = ["acs", "mmas"]\nxi = [0.1, 0.2]')))
    assert [run.setting.label() for run in runs] == [f"algorithm acs, xi 0.{n}" for n in (1, 2)]
    assert notes == [
        "left out 2 settings: --xi has no meaning for mmas: only acs has a local update"
    ]


def test_a_parameter_that_only_the_job_file_varies_gets_no_caution(job):
    text = '[options]\nrho = 0.1\n[[variants]]\nxi = 0.2\n[[variants]]\nalgorithm = "mmas"'
    (caution,) = cautions_on(groups_of(job(text)))
    assert "q0 (0 to 0.9)" in caution and "xi" not in caution.replace("fixed", "")


def test_emulated_times_say_so_everywhere_and_are_kept_apart(job, tmp_path):
    real = plan_runs(read_job(job(SCALING)))
    plan = plan_runs(study := read_job(path := job("emulated = true\n" + SCALING)))
    assert not {run.key for run in real.runs} & {run.key for run in plan.runs}
    records = [made_up(run, oversubscribed=True) for run in plan.runs]
    (tmp_path / "figures").mkdir()
    for name in ("2-b-scaling.pdf", "mine.pdf"):
        (tmp_path / "figures" / name).touch()
    write_report(study, plan, records, None, tmp_path)
    assert [each.name for each in tmp_path.glob("figures/[2m]*")] == ["mine.pdf"]
    last = table(tmp_path / "summary.csv")[-1]
    assert (last["emulated"], last["search_speedup"]) == ("True", "4.0")
    for name in ("report.html", "summary.tex"):
        text = (tmp_path / name).read_text()
        assert "Emulated time" in text and "Quality in emulated runs" in text
    groups = group_runs(plan.runs, records)
    titles = {chart.figure.get_suptitle() for chart in charts_of(groups, Styles(groups))}
    assert titles == {"a, emulated"}
    assert "needs the emulator" in refusal("study", path, "--output", tmp_path)


_SAMPLES = st.lists(st.integers(0, 4), min_size=2, max_size=5)


@given(_SAMPLES, _SAMPLES)
def test_the_rank_test_is_that_of_all_splits(one, other):
    def wins(first, second):
        return np.mean([(a < b) + (a == b) / 2 for a in first for b in second])

    both, found = np.array(one + other), wins(one, other)
    splits = map(list, itertools.combinations(range(len(both)), len(one)))
    others = np.array([wins(both[split], np.delete(both, split)) for split in splits])
    p = np.mean(abs(others - 0.5) >= abs(found - 0.5) - 1e-12)
    assert comparisons.rank_test(one, other) == pytest.approx((found, p))


def test_many_runs_get_nearly_the_exact_p_and_holm_steps_down(monkeypatch):
    one, other = np.random.default_rng(1).integers(20, size=(2, 25)) + np.c_[[0, 3]]
    exact = comparisons.rank_test(one, other)
    monkeypatch.setattr(comparisons, "_EXACT_UP_TO", 0)
    assert comparisons.rank_test(one, other) == pytest.approx(exact, abs=0.003)
    assert comparisons.rank_test([0] * 30, [0] * 26 + [1] * 4)[1] == pytest.approx(0.112, abs=0.003)
    assert comparisons.holm([0.01, 0.04, 0.03, 0.6]) == pytest.approx([0.04, 0.09, 0.09, 0.6])


def test_settings_are_compared_with_those_that_differ_in_one_option(job):
    rows = comparisons.compare(groups_of(job(SCALING + 'algorithm = ["mmas", "acs"]')))
    found = [row for row in rows if row["p"] < 1]
    assert len(rows) == 9 and [row["setting"] for row in found] == [
        f"ranks {ranks}, algorithm acs" for ranks in (1, 2, 4)
    ]
    assert (found[0]["p"], found[0]["p_holm"]) == pytest.approx((2 / 252, 18 / 252))


@given(st.lists(st.floats(1e-3, 1e3), min_size=2, max_size=5))
def test_intervals_hold_their_mean_and_only_possible_values(values):
    for mean, low, high in (statistics.mean_of_positive(values), statistics.mean_of(values, 0.0)):
        assert 0 <= low <= mean <= high
    assert statistics.mean_of(values, 1e3).high <= 1e3


def test_the_interval_of_a_time_covers_the_truth_95_times_in_100():
    samples = np.random.default_rng(1).gamma(4, 1, (2000, 3))
    found = [low < 4 < high for _, low, high in map(statistics.mean_of_positive, samples)]
    assert 0.93 < np.mean(found) < 0.97


def test_a_hue_is_one_method_and_no_interval_hides_another(job):
    groups = groups_of(job(SCALING + 'algorithm = ["mmas", "acs"]'))
    charts = {chart.name: chart.figure for chart in charts_of(groups, Styles(groups))}
    speedup, _, seconds, _ = charts["scaling"].axes
    bars = [line.get_xdata()[0] for line in seconds.lines if len(set(line.get_xdata())) == 1]
    assert len(set(bars)) == len(bars) == 6
    assert speedup.get_xscale() == speedup.get_yscale() == "log"
    assert [axes.get_xlabel() for axes in charts["convergence"].axes] == ["seconds", "tours"]
    from matplotlib.colors import rgb_to_hsv, to_rgb

    hues = {
        (line.get_label().count("mmas"), round(rgb_to_hsv(to_rgb(line.get_color()))[0], 3))
        for figure in charts.values()
        for line in figure.axes[0].lines
        if "algorithm" in line.get_label()
    }
    assert len(hues) == len(dict(hues)) == len({hue for _, hue in hues}) == 2
    greys = {bar.get_facecolor()[:3] for bar in charts["phases"].axes[0].patches}
    assert all(len(set(grey)) == 1 for grey in greys)


def test_a_users_text_stays_text_in_latex():
    row = {"instance": r"\input{x}_1", "setting": "[a] 5% & $\n", "mean": -1.5}
    lines = list(latex_tables([row], "#"))
    assert r"\caption{\#}" in lines and r"{[}a{]} 5\% \& \$  & $-$1.5 \\" in lines
    assert any(r"\textbackslash{}input\{x\}\_1" in line for line in lines)


def test_a_long_latex_table_goes_on_in_further_floats():
    rows = [{"instance": "a", "setting": f"ants {ants}", "mean": 1.5} for ants in range(60)]
    text = "\n".join(latex_tables(rows, "Time."))
    counts = [text.count(each) for each in (r"\textbf{a}", r"\begin{table}", "Continued", "1.5")]
    assert counts == [3, 3, 2, 60]
