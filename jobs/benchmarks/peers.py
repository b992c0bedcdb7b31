"""Running LKH and FACO, as black boxes."""

import re
from pathlib import Path

from harness import Run, peer_run, timed

# The settings among which LKH's best for an instance is sought.
LKH_SETTINGS: dict[str, dict[str, str | int]] = {
    "POPMUSIC": {"CANDIDATE_SET_TYPE": "POPMUSIC"},
    "POPMUSIC, patching": {"CANDIDATE_SET_TYPE": "POPMUSIC", "PATCHING_C": 3, "PATCHING_A": 2},
    "Delaunay": {"CANDIDATE_SET_TYPE": "DELAUNAY"},
    "Delaunay, no Gain23": {"CANDIDATE_SET_TYPE": "DELAUNAY", "GAIN23": "NO"},
}
# For a million cities, where one trial is all that it has time for, or a few with smaller moves.
_QUICK = LKH_SETTINGS["Delaunay, no Gain23"] | {"INITIAL_TOUR_ALGORITHM": "GREEDY"}
LKH_LARGE_SETTINGS = {"5-opt": _QUICK, "3-opt": _QUICK | {"MOVE_TYPE": 3}}


def run_lkh(binary: Path, path: Path, seed: int, seconds: float, name: str) -> Run:
    """Run LKH on one core, with some of those settings. Its time limit leaves out its set-up."""
    settings = {"PROBLEM_FILE": path, "RUNS": 1, "SEED": seed, "INITIAL_PERIOD": 100}
    known = LKH_SETTINGS | LKH_LARGE_SETTINGS
    settings |= {**known[name], "TIME_LIMIT": seconds, "MAX_TRIALS": 10**8}
    parameters = path.with_suffix(f".{list(known).index(name)}.par")
    parameters.write_text("".join(f"{key} = {value}\n" for key, value in settings.items()))
    wall, output = timed([binary.resolve(), parameters])
    cost = int(re.findall(r"Cost.min = (\d+)", output)[-1])
    return peer_run(path, wall, cost) | {"settings": name}


def run_faco(binary: Path, path: Path, seed: int, seconds: float) -> Run:
    """Run FACO on two threads, for as many iterations as two short runs say will fill the time."""

    def run(iterations: int) -> Run:
        options = f"--alg=faco_apt --threads 2 --picture=0 -i {iterations} --seed {seed}".split()
        results = path.with_name(f"faco-{path.stem}-{iterations}")
        wall = timed([binary.resolve(), *options, "-p", path, "--results-dir", results])[0]
        cost = re.findall(r'"final cost": ?([\d.]+)', next(results.glob("*.json")).read_text())[-1]
        return peer_run(path, wall, int(float(cost)))

    short, longer = run(20)["wall"], run(220)["wall"]
    return run(max(1, int(20 + 200 * (seconds - short) / (longer - short))))
