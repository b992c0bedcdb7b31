"""Lists of legs in which most are missing. Run it with nothing else running."""

import json
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from harness import DMACS, benchmark, emulated, flags, heading, in_pairs, row, solve

import dmacs
from dmacs.colony.stages import SetUp
from dmacs.parallel.comm import Comm
from dmacs.tsp.prepared import PreparedTsp

Legs = tuple[np.ndarray, np.ndarray, np.ndarray]
Random = np.random.Generator


def nearest(count: int, size: int, random: Random) -> Legs:
    """Uniform cities, each joined both ways to the first of its candidates."""
    problem = dmacs.Tsp.from_coordinates(random.integers(10**6, size=(size, 2)), metric="EUC_2D")
    near, names = PreparedTsp(problem, SetUp(Comm())).near, random.permutation(size)
    starts, ends = names.repeat(count), names[near.city[:, :count].ravel()]
    lengths = near.distance[:, :count].ravel()
    return np.r_[starts, ends], np.r_[ends, starts], np.r_[lengths, lengths]


def with_one_way_streets(size: int, random: Random) -> Legs:
    starts, ends, lengths = nearest(8, size, random)
    kept = np.unique(starts * size + ends, return_index=True)[1]
    kept = kept[random.random(len(kept)) > 0.1]
    return starts[kept], ends[kept], lengths[kept] * random.uniform(1, 1.3, len(kept))


def ring(chords: int, size: int, random: Random) -> Legs:
    """A ring, and some legs from each city to any other. All have random lengths."""
    cities = random.permutation(size)
    ends = np.r_[np.roll(cities, 1), random.integers(size, size=chords * size)]
    return np.tile(cities, 1 + chords), ends, random.integers(1, 100, len(ends))


def grid(size: int, random: Random) -> Legs:
    """Each direction has a random length of its own."""
    side = int(size**0.5) // 2 * 2
    cities = random.permutation(side * side).reshape(side, side)
    one = np.r_[cities[:, :-1].ravel(), cities[:-1].ravel()]
    other = np.r_[cities[:, 1:].ravel(), cities[1:].ravel()]
    return np.r_[one, other], np.r_[other, one], random.integers(1, 100, 2 * len(one))


GRAPHS: dict[str, tuple[Callable[[int, Random], Legs], str]] = {
    "10 nearest": (partial(nearest, 10), "both-ways"),
    "8 nearest, a tenth of the legs missing, directed": (with_one_way_streets, "one-way"),
    "A ring and one chord a city": (partial(ring, 1), "both-ways"),
    "A ring and two chords a city, directed": (partial(ring, 2), "one-way"),
    "A square grid, directed": (grid, "one-way"),
}


def write(path: Path, legs: Legs) -> Path:
    np.savetxt(path, np.stack(legs, axis=1), "%d", ",", header="from,to,length", comments="")
    return path


def attempt(path: Path, **options: object) -> dict[str, float]:
    command = [*DMACS, "solve", str(path), "--json", "--quiet", *flags(options)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    if "without a forbidden leg" in done.stderr or "there is no solution" in done.stderr:
        return {}
    done.check_returncode()
    return json.loads(done.stdout)


def tours(work: Path, seeds: range) -> None:
    heading("Graphs with a tour found in 10 s", "Graph", "Cities", "Default", "`best`", "Shorter")
    for name, (make, legs) in GRAPHS.items():
        for size in (1000, 20_000):
            runs = []
            for seed in seeds:
                path = write(work / "legs.csv", make(size, np.random.default_rng(seed)))
                run = partial(attempt, path, legs=legs, time_limit=10)
                runs.append(in_pairs(partial(run, preset=each) for each in ("dmacs", "best")))
            gains = [1 - best["cost"] / own["cost"] for own, best in runs if own and best]
            found = (f"{sum(map(bool, each))} of {len(runs)}" for each in zip(*runs, strict=True))
            row(name, size, *found, f"{np.mean(gains):.1%}" if gains else "")


def growth(work: Path, seeds: range) -> None:
    heading("One iteration, 10 nearest", "Cities", "Legs", "Set-up", "Peak memory")
    for size in (10**4, 10**5, 10**6):
        path = write(work / "legs.csv", nearest(10, size, np.random.default_rng(1)))
        run = solve(path, preset="best", iterations=1)
        legs, seconds = run["reading"]["counts"]["legs"], run["phases"]["setup"]
        row(size, legs, f"{seconds:.1f} s", f"{run['peak_memory_mb']:.0f} MB")


def ranks(work: Path, seeds: range, vcluster: Path) -> None:
    heading("10⁵ cities, 10 nearest, 32 tours, emulated", "Ranks", "Set-up", "Search")
    path = write(work / "legs.csv", nearest(10, 10**5, np.random.default_rng(1)))
    for count in (1, 4, 16):
        run = emulated(vcluster, count, path, construction="replicated", ants=16, iterations=2)
        row(count, f"{run['phases']['setup']:.1f} s", f"{run['search_seconds']:.1f} s")


if __name__ == "__main__":
    benchmark(__doc__, [tours, growth, ranks], seeds=3)
