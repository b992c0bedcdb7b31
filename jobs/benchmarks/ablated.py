"""--preset best on two ranks with one part switched off:  ablated.py PART FILE [options]"""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dmacs.parallel.environment import launch
from dmacs.parallel.launcher import run_ranks


def switch_off(part: str) -> None:
    from dmacs.tsp.bound import held_karp
    from dmacs.tsp.bound.ascent import Ascent
    from dmacs.tsp.focused import colony

    class NoAscent(Ascent):
        """No penalties, and the nearest neighbours."""

        def run(self, steps: int) -> Iterator[None]:
            return iter(())

        def nearest(self, count: int) -> np.ndarray:
            return self._prepared.near.city[:, :count].copy()

    if part == "trails":
        sys.argv.append("--alpha=0")
    elif part == "merge":
        colony.MERGES = False
    elif part == "alpha":
        held_karp.Ascent = NoAscent  # type: ignore[misc]


if __name__ == "__main__":
    if not launch():
        paths = os.pathsep.join(str(Path(__file__).resolve().parents[up]) for up in (0, 2))
        sys.exit(run_ranks(2, "ablated", sys.argv[1:], {"PYTHONPATH": paths}, False))
    from dmacs.cli.main import main

    part, sys.argv[1:] = sys.argv[1], ["solve", *sys.argv[2:], "--preset=best", "--json", "--quiet"]
    switch_off(part)
    main()
