"""What a trace, a callback and a user's rule cost. Run it with nothing else running."""

from pathlib import Path
from statistics import median
from typing import Any

from harness import DATA, benchmark, emulated, hard_packing, heading, row, shuffled

import dmacs


class Users(dmacs.AntColonySystem):
    """The default rule, with all the checks of a user's."""


ADDITIONS: dict[str, dict[str, Any]] = {
    "`--trace`": {"trace": True},
    "A callback": {"callback": lambda iteration: False},
    "A user's rule": {"algorithm": Users},
}


def cost(work: Path, seeds: range) -> None:
    """The runs of a seed take turns, and find the same solutions."""
    heading("Time added to the search", "Work", "An iteration", *ADDITIONS)
    small, large = Path(__file__).parents[2] / "data/world418.tsp", shuffled("pr2392", 1, work)
    packing = dmacs.read(hard_packing(work), problem="binpacking")
    sack = dmacs.read(next(DATA.glob("*/mknapcb5*")), problem="knapsack", index=0)
    cases: dict[str, tuple[Any, dict[str, Any]]] = {
        "world418": (small, {"iterations": 400}),
        "pr2392": (large, {"iterations": 100}),
        "pr2392, two ranks": (large, {"iterations": 150, "ranks": 2}),
        "pr2392, no local search": (large, {"iterations": 300, "local_search": "none"}),
        "500 items into bins": (packing, {"iterations": 10}),
        "A knapsack of 250 items": (sack, {"iterations": 30}),
    }
    for title, (problem, options) in cases.items():
        times = [
            [
                dmacs.solve(problem, seed=seed, **options, **added).search_seconds
                for added in ({}, *ADDITIONS.values())
            ]
            for seed in seeds
        ]
        _show(title, times, options["iterations"])


def ranks(work: Path, seeds: range, vcluster: Path) -> None:
    heading("The same on 32 emulated ranks", "Work", "An iteration", "`--trace`", "A user's rule")
    additions: list[dict[str, Any]] = [{}, {"trace": work / "trace.csv"}]
    additions.append({"algorithm": f"{__file__}:Users"})
    options: dict[str, Any] = {"construction": "replicated", "iterations": 32}
    path = shuffled("rl11849", 1, work)
    times = [
        [
            emulated(vcluster, 32, path, seed=seed, **options, **added)["search_seconds"]
            for added in additions
        ]
        for seed in seeds
    ]
    _show("rl11849, `replicated`", times, options["iterations"])


def _show(title: str, times: list[list[float]], iterations: int) -> None:
    """Each seed has the time of a plain run, and those with each addition."""
    each = 1e3 * median(plain for plain, *_ in times) / iterations
    ratios = (median(own[at] / own[0] for own in times) for at in range(1, len(times[0])))
    row(title, f"{each:.1f} ms", *(f"{ratio - 1:+.1%}" for ratio in ratios))


if __name__ == "__main__":
    benchmark(__doc__, [cost, ranks], seeds=7)
