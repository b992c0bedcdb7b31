"""Reading large files, and drawing a large tour. Run it with nothing else running.

--release is the `python` of an environment that has an earlier commit.
"""

import sys
import time
from pathlib import Path
from statistics import median

import numpy as np
from harness import DATA, DMACS, benchmark, heading, row, timed

import dmacs

_READ = """
import sys, time, warnings, dmacs
warnings.simplefilter("ignore")
read = dmacs.read
read(sys.argv[2])  # It loads the code.
start = time.perf_counter()
read(sys.argv[1])
print(time.perf_counter() - start)
"""


def write_files(work: Path) -> dict[str, str]:
    """Return each file's name, and what it holds."""
    random, size = np.random.default_rng(1), 10**6
    points = np.c_[np.arange(size), random.uniform(-90, 90, (size, 2))]
    matrix = random.uniform(1, 999, (3000, 3000))
    np.savetxt(
        work / "a.csv", points, ["stop%d", "%.6f", "%.6f"], ",", header="name,lat,lon", comments=""
    )
    (work / "b.csv").write_text((work / "a.csv").read_text().replace(",", ";").replace(".", ","))
    timed([*DMACS, "generate", "--size", size, "--output", work / "c.tsp"])
    np.savetxt(work / "d.txt", np.c_[np.arange(size), random.integers(size, size=(size, 2))], "%d")
    np.savetxt(work / "e.csv", points[:, 1:], "%.6f", ",")
    np.savetxt(work / "f.csv", matrix, "%.2f", ",")
    head = "TYPE: ATSP\nDIMENSION: 3000\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION"
    np.savetxt(work / "g.tsp", matrix, "%d", header=head, comments="")
    return {
        "a.csv": "10⁶ named places, CSV",
        "b.csv": "The same with decimal commas",
        "c.tsp": "10⁶ cities, TSPLIB",
        "d.txt": "10⁶ cities as three columns of whole numbers",
        "e.csv": "10⁶ cities as two columns of real numbers",
        "f.csv": "3000 × 3000 real numbers, CSV",
        "g.tsp": "3000 × 3000 whole numbers, TSPLIB",
    }


def reading(work: Path, seeds: range, release: Path) -> None:
    heading("Reading", "File", "Release", "Now")
    (small := work / "small.csv").write_text("x,y\n1,2\n")
    for name, what in write_files(work).items():
        commands = [
            [python, "-P", "-c", _READ, work / name, small] for python in (release, sys.executable)
        ]
        times = [[float(timed(command)[1]) for command in commands] for _ in seeds]
        row(what, *(f"{median(each):.2f} s" for each in zip(*times, strict=True)))


def drawing(work: Path, seeds: range) -> None:
    heading("Drawing mona-lisa100K", "Format", "Time")
    result = dmacs.solve(DATA / "large/mona-lisa100K.tsp", preset="best", iterations=1)
    for kind in ("png", "svg", "pdf"):
        start = time.perf_counter()
        result.plot(work / f"tour.{kind}")
        row(kind, f"{time.perf_counter() - start:.1f} s")


if __name__ == "__main__":
    benchmark(__doc__, [reading, drawing], seeds=5)
