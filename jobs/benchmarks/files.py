"""Reading large files, and drawing a large tour. Run it with nothing else running."""

import time
from pathlib import Path

import numpy as np
from harness import DATA, DMACS, benchmark, heading, row, timed

import dmacs


def reading(work: Path, seeds: range) -> None:
    heading("Reading", "File", "Time")
    random = np.random.default_rng(1)
    points = np.c_[np.arange(10**6), random.uniform(-90, 90, (10**6, 2))]
    matrix = random.uniform(1, 999, (3000, 3000))
    np.savetxt(
        work / "a.csv", points, ["stop%d", "%.6f", "%.6f"], ",", header="name,lat,lon", comments=""
    )
    (work / "b.csv").write_text((work / "a.csv").read_text().replace(",", ";").replace(".", ","))
    timed([*DMACS, "generate", "--size", 10**6, "--output", work / "c.tsp"])
    np.savetxt(work / "d.csv", matrix, "%.2f", ",")
    head = "TYPE: ATSP\nDIMENSION: 3000\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION"
    np.savetxt(work / "e.tsp", matrix, "%d", header=head, comments="")
    for name, what in (
        ("a.csv", "10⁶ named places, CSV"),
        ("b.csv", "The same with decimal commas"),
        ("c.tsp", "10⁶ cities, TSPLIB"),
        ("d.csv", "3000 × 3000 real numbers, CSV"),
        ("e.tsp", "3000 × 3000 whole numbers, TSPLIB"),
    ):
        start = time.perf_counter()
        dmacs.read(work / name)
        row(what, f"{time.perf_counter() - start:.1f} s")


def drawing(work: Path, seeds: range) -> None:
    heading("Drawing mona-lisa100K", "Format", "Time")
    result = dmacs.solve(DATA / "large/mona-lisa100K.tsp", preset="best", iterations=1)
    for kind in ("png", "svg", "pdf"):
        start = time.perf_counter()
        result.plot(work / f"tour.{kind}")
        row(kind, f"{time.perf_counter() - start:.1f} s")


if __name__ == "__main__":
    benchmark(__doc__, [reading, drawing], seeds=1)
