"""--preset best on two ranks with one part switched off:  ablated.py PART FILE [options]"""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dmacs.parallel.environment import launch
from dmacs.parallel.launcher import run_ranks


def without_ascent() -> None:
    """No penalties, and the nearest neighbours."""
    from dmacs.tsp.bound import held_karp
    from dmacs.tsp.bound.ascent import Ascent

    class NoAscent(Ascent):
        def run(self, steps: int) -> Iterator[None]:
            return iter(())

        def nearest(self, count: int) -> np.ndarray:
            return self._near.city[:, :count].copy()

    held_karp.Ascent = NoAscent  # type: ignore[misc]


def without_merging() -> None:
    """Take every trial, restart and ant's change whole or not at all."""
    # The cache cannot see that these kernels differ from the product's, so they get their own.
    # They are the one slow group, which this process compiles itself: a second would be unpatched.
    os.environ["DMACS_CACHE_DIR"] = str(Path(sys.argv[2]).with_name("ablated-kernels"))
    from dmacs.compiled.jit import routine, signed
    from dmacs.tsp.focused import tasks
    from dmacs.tsp.search.journal import add_cycles, make_move
    from dmacs.tsp.search.tour import gain_of, gives_tour, linked

    @routine
    def merge(space: Any, search: Any, journal: Any, parts: Any, change: np.ndarray) -> int:
        for row in range(len(change)):
            if not linked(search.tour, change[row, 0], change[row, 1]):
                return 0
        k = add_cycles(search.tour, change, search.move, signed(0))
        gain = gain_of(space, search.tour, search.move, k)
        if not k or gain < 0 or not gives_tour(search.tour, search.move, k):
            return 0
        make_move(space, search.tour, journal, search.move, k)
        return gain

    @routine
    def cross(space: Any, lists: Any, work: Any, depth: Any, incoming: np.ndarray) -> None:
        merge(space, work.chain.search, work.kept, work.parts, incoming)

    tasks.merge, tasks._cross = merge, cross


SWITCHES = {
    "nothing": lambda: None,
    "trails": lambda: sys.argv.append("--alpha=0"),
    "merge": without_merging,
    "alpha": without_ascent,
}

if __name__ == "__main__":
    if not launch():
        paths = os.pathsep.join(str(Path(__file__).resolve().parents[up]) for up in (0, 2))
        sys.exit(run_ranks(2, "ablated", sys.argv[1:], {"PYTHONPATH": paths}, False))
    from dmacs.cli.main import main

    part, sys.argv[1:] = sys.argv[1], ["solve", *sys.argv[2:], "--preset=best", "--json", "--quiet"]
    SWITCHES[part]()
    main()
