"""Update rules, threads and exchange policies. Run it with nothing else running."""

from pathlib import Path
from statistics import median

from harness import Run, average, benchmark, heading, row, run_acotsp, shuffled, solve, time_and_gap
from policy_grid import INSTANCES, run_grid

from dmacs.run.registry import POLICIES

ELITIST: Run = {"algorithm": "eas", "ants": 25}


def peer(work: Path, seeds: range, acotsp: Path) -> None:
    heading(
        "One rank against ACOTSP, pr2392, 25 ants, 2500 tours", "Rule", "ACOTSP", "dmacs", "Faster"
    )
    for rule, options in (("mmas", "--mmas -e 0.2"), ("eas", "--eas -e 0.5 -c 25")):
        theirs, ours = [], []
        for seed in seeds:
            path = shuffled("pr2392", seed, work)
            theirs.append(run_acotsp(acotsp, path, seed, 2500, f"{options} -m 25 -q 0"))
            ours.append(solve(path, seed=seed, tours=2500, algorithm=rule, ants=25))
        faster = average(theirs, "wall") / average(ours, "wall")
        row(rule, time_and_gap(theirs), time_and_gap(ours), f"{faster:.1f}×")


def threads(work: Path, seeds: range) -> None:
    heading(
        "Threads, replicated, pr2392, 25 ants", "Rule", "Tours", "1 thread", "2 threads", "Faster"
    )
    for rule, tours in (("eas", 15000), ("acs", 25000)):
        options: Run = {"algorithm": rule, "ants": 25, "tours": tours, "construction": "replicated"}
        runs: list[list[Run]] = [[], []]
        for seed in seeds[:2]:
            for count, group in enumerate(runs, 1):
                group.append(
                    solve(shuffled("pr2392", seed, work), seed=seed, threads=count, **options)
                )
        one, two = (average(group, "wall") for group in runs)
        row(rule, tours, f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f}×")


def rate(work: Path, seeds: range) -> None:
    heading("Iteration rate of two colonies, pr2392, 3 s", "`none`", "`async`", "Kept")
    rates: dict[str, list[float]] = {"none": [], "async": []}
    for seed in seeds:
        for policy, found in rates.items():
            path = shuffled("pr2392", seed, work)
            run = solve(path, seed=seed, ranks=2, colonies=2, exchange=policy, time_limit=3)
            found.append(run["tours"] / 16 / (run["seconds"] - run["phases"]["setup"]))
    alone, talking = map(median, rates.values())
    row(f"{alone:.0f}/s", f"{talking:.0f}/s", f"{talking / alone:.1%}")


def target(work: Path, seeds: range) -> None:
    # The paper's target takes it 2949 iterations and us about 20, so a harder one follows.
    for length in (387500, 386500):
        _time_to(length, work, seeds)


def _time_to(length: int, work: Path, seeds: range) -> None:
    heading(
        f"Time to {length} on pr2392, eas, 25 ants",
        "Colonies",
        "Median",
        "Mean",
        "Missed in 10 s",
        "Median speedup",
    )
    baseline = None
    for policy in (None, "none", "sync", "async"):
        options: Run = {"ranks": 2, "colonies": 2, "exchange": policy} if policy else {}
        options |= ELITIST | ({"exchange_every": 1} if policy == "sync" else {})
        runs = [
            solve(
                shuffled("pr2392", seed, work), seed=seed, target=length, time_limit=10, **options
            )
            for seed in seeds
        ]
        middle = median(run["wall"] for run in runs)
        baseline = baseline or middle
        missed = sum(run["stopped_by"] != "target" for run in runs)
        label = f"2, `{policy}`" if policy else "1"
        row(
            label,
            f"{middle:.2f} s",
            f"{average(runs, 'wall'):.2f} s",
            missed,
            f"{baseline / middle:.2f}×",
        )


def policies(work: Path, seeds: range) -> None:
    heading("Six colonies, 4800 tours: mean length (optima hit)", "Policy", *INSTANCES)
    results = run_grid(work, seeds)
    for policy in POLICIES:
        cells = (results[policy][name] for name in INSTANCES)
        row(
            f"`{policy}`",
            *(
                f"{average(runs, 'cost'):.1f} ({sum(r['gap_percent'] == 0 for r in runs)})"
                for runs in cells
            ),
        )


if __name__ == "__main__":
    benchmark(__doc__, [peer, threads, rate, target, policies], seeds=10)
