"""One colony on up to 64 emulated ranks: --vcluster is the emulator's launcher.

Times are of the search alone. All parts together take some hours, and share their runs. A part's
own runs take turns, because a machine's speed drifts: run it alone for the fairest ratios.
"""

import functools
import json
import sys
from pathlib import Path
from statistics import mean, median
from typing import Any

from harness import DATA, Run, benchmark, flags, hard_packing, heading, row, shuffled, solve, timed

import dmacs
from dmacs.files import figures
from dmacs.study.model import Machine, fit

CONSTRUCTIONS = ("lockstep", "runahead", "replicated")
RANKS = (1, 2, 4, 8, 16, 32, 64)
COMMAND = Path(sys.executable).with_name("dmacs")
# Lloyd's speedups on 32 cores, as the paper's text gives them.
PUBLISHED = {"pr2392": (17, 20), "rl11849": (7, 7)}
HELD_OUT = "fnl4461"  # The cost model's form was chosen without it.
TOURS = {"pr2392": 1024, "fnl4461": 2048, "rl11849": 2048, "sw24978": 2048}


@functools.cache
def emulate(vcluster: Path, ranks: int, path: Path, **options: Any) -> Run:
    """Run `dmacs solve` on emulated ranks, or on one real one."""
    if ranks == 1:
        return solve(path, **options)
    command = [vcluster.resolve(), ranks, COMMAND, "solve", path, "--json", "--quiet"]
    return json.loads(timed([*command, *flags(options)])[1])


def tour_run(work: Path, vcluster: Path, name: str, ranks: int, seed: int, **options: Any) -> Run:
    path = shuffled(name, seed, work)
    options = dict(sorted({"ants": 8 * ranks, **options}.items()))  # Equal runs are then shared.
    return emulate(vcluster, ranks, path, seed=seed, tours=TOURS[name], **options)


def medians(by_seed: list[list[Run]]) -> list[float]:
    """Return each case's median time."""
    return [median(run["search_seconds"] for run in runs) for runs in zip(*by_seed, strict=True)]


def compare(title: str, pairs: list[list[Run]]) -> None:
    """Print the median times of a pair of runs for each seed, and their ratio."""
    slow, fast = medians(pairs)
    ranks = " and ".join(str(run["ranks"]) for run in pairs[0])
    row(title, ranks, f"{slow:.2f} s", f"{fast:.2f} s", f"{slow / fast:.1f}×")


def tours(work: Path, seeds: range, vcluster: Path) -> None:
    heading("Tours, emulated", "Work", "Ranks", "Fewer", "More", "Speedup")
    cases: list[tuple[str, dict[str, Any]]] = [
        ("rl11849", {"construction": "replicated"}),
        ("rl11849", {"construction": "replicated", "algorithm": "mmas"}),
        ("rl11849", {"construction": "replicated", "algorithm": "mmas", "ants": 256}),
        ("rl11849", {"construction": "runahead"}),
        ("pr2392", {"construction": "lockstep"}),
    ]
    for name, own in cases:
        pairs = [[tour_run(work, vcluster, name, n, s, **own) for n in (1, 32)] for s in seeds]
        compare(", ".join([name, *flags(own)]), pairs)


def problems(work: Path, seeds: range, vcluster: Path) -> None:
    heading("Other problems, 128 ants, emulated", "Work", "Ranks", "Fewer", "More", "Speedup")
    files = {"binpacking": hard_packing(work), "knapsack": DATA / "knapsack/mknapcb9.txt"}
    for kind, path in files.items():
        own = {"problem": kind, "index": 0, "ants": 128, "tours": 2048}
        compare(kind, [[emulate(vcluster, n, path, seed=s, **own) for n in (1, 16)] for s in seeds])


def doubling(work: Path, seeds: range, vcluster: Path) -> None:
    heading("sw24978, emulated", "Construction", "Ranks", "Fewer", "More", "Speedup")
    for how in CONSTRUCTIONS[1:]:
        run = functools.partial(tour_run, work, vcluster, "sw24978", construction=how)
        compare(how, [[run(ranks, seed) for ranks in (32, 64)] for seed in seeds])


def speedup(work: Path, seeds: range, vcluster: Path) -> None:
    """Also draws scaling.png, in the working directory."""
    heading("Speedup over one rank, emulated", "Work", *map(str, RANKS[1:]))
    figure = figures.new_figure(9, 3.8)
    for axes, (name, published) in zip(figure.subplots(1, 2), PUBLISHED.items(), strict=True):
        for colour, how in zip(figures.COLOURS, CONSTRUCTIONS, strict=False):
            run = functools.partial(tour_run, work, vcluster, name, construction=how)
            times = medians([[run(ranks, seed) for ranks in RANKS] for seed in seeds])
            gains = [times[0] / seconds for seconds in times]
            row(f"{name}, {how}", *(f"{gain:.1f}×" for gain in gains[1:]))
            axes.plot(RANKS, gains, "o-", color=colour, markersize=4, label=f"{how}, emulated")
        axes.plot([32, 32], published, "D-k", markersize=4, label="Lloyd, published")
        axes.plot(RANKS, RANKS, ":", color="#777777", label="ideal")
        axes.set(xscale="log", yscale="log", title=f"{name}, {TOURS[name]} tours")
        axes.set_xticks(RANKS, map(str, RANKS))
        axes.set_yticks(RANKS, map(str, RANKS))
        axes.minorticks_off()
        figures.style_axes(axes, "ranks", "speedup of the search")
    figure.axes[0].legend(frameon=False, fontsize=8)
    figures.save(figure, Path("scaling.png"))


def model(work: Path, seeds: range, vcluster: Path) -> None:
    heading("Errors of the cost model, fitted to 1 to 4 emulated ranks", "Work", "8", "16", "32")
    doctor = [vcluster.resolve(), 2, COMMAND, "doctor", "--json"]
    latency = median(json.loads(timed(doctor)[1])["allreduce_microseconds"] for _ in range(5))
    machine = Machine(latency, bandwidth_gb_s=5)
    for name in (*PUBLISHED, HELD_OUT):
        for how in CONSTRUCTIONS:
            run = functools.partial(tour_run, work, vcluster, name, construction=how)
            runs = {(ranks, seed): run(ranks, seed) for seed in seeds for ranks in RANKS[:-1]}
            seen = [each for each in runs.values() if each["ranks"] <= 4]
            fitted, errors = fit(dmacs.read(shuffled(name, 1, work)), seen, machine), []
            for ranks in (8, 16, 32):
                seconds = fitted.project(machine, TOURS[name], 8 * ranks, ranks).seconds
                measured = median(runs[ranks, seed]["search_seconds"] for seed in seeds)
                errors.append(f"{(seconds - fitted.many_ranks.setup) / measured - 1:+.0%}")
            row(f"{name}, {how}", *errors)


def crossing(work: Path, seeds: range, vcluster: Path) -> None:
    columns = "Construction", "Plain", "Recombined", "Added"
    heading("What --recombine adds on 32 emulated ranks, rl11849", *columns)
    for how in CONSTRUCTIONS[1:]:
        run = functools.partial(tour_run, work, vcluster, "rl11849", 32, construction=how)
        plain, crossed = medians([[run(seed), run(seed, recombine=True)] for seed in seeds])
        row(how, f"{plain:.2f} s", f"{crossed:.2f} s", f"{crossed / plain - 1:+.0%}")


def quality(work: Path, seeds: range) -> None:
    """This needs no emulator: 256 lockstep ants on any ranks find the tours of 32."""
    heading("Mean gap at 8192 tours, 5 seeds", "Instance", "N = 1", "N = 32, recombined", "Ratio")
    plain: dict[str, Any] = {"tours": 8192, "ranks": 2, "ants": 8}
    cases = plain, plain | {"ants": 256, "recombine": True}
    for name in ("pr2392", "fnl4461", "rl11849"):
        paths = {seed: shuffled(name, seed, work) for seed in range(1, 6)}
        runs = [[solve(path, seed=s, **own) for s, path in paths.items()] for own in cases]
        one, many = (mean(run["gap_percent"] for run in each) for each in runs)
        row(name, f"{one:.3f}%", f"{many:.3f}%", f"{many / one:.2f}")


if __name__ == "__main__":
    benchmark(__doc__, [tours, problems, doubling, speedup, model, crossing, quality], seeds=3)
