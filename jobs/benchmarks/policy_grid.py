"""Every policy on APACA's instances, in one launch of six ranks. Used by colonies.py."""

import json
import sys
from pathlib import Path

from harness import Run, shuffled

import dmacs
from dmacs.parallel.environment import is_reporting_rank
from dmacs.parallel.launcher import exit_status, run_ranks
from dmacs.run.registry import POLICIES

INSTANCES = ("eil51", "eil76", "d198", "lin318", "att532")


def run_grid(work: Path, seeds: range) -> dict[str, dict[str, list[Run]]]:
    """Return the runs by policy and instance."""
    files = {name: [str(shuffled(name, seed, work)) for seed in seeds] for name in INSTANCES}
    paths = ":".join(
        str(Path(file).parents[depth]) for file, depth in ((__file__, 0), (dmacs.__file__, 1))
    )
    run_ranks(
        6, "policy_grid", [json.dumps(files), str(work / "grid.json")], {"PYTHONPATH": paths}, False
    )
    return json.loads((work / "grid.json").read_text())


def _solve_all(files: dict[str, list[str]], output: Path) -> None:
    results = {
        policy: {
            name: [
                dmacs.solve(path, colonies=6, exchange=policy, tours=4800, seed=seed).to_dict()
                for seed, path in enumerate(paths, 1)
            ]
            for name, paths in files.items()
        }
        for policy in POLICIES
    }
    if is_reporting_rank():
        output.write_text(json.dumps(results))


if __name__ == "__main__":
    _solve_all(json.loads(sys.argv[1]), Path(sys.argv[2]))
    sys.exit(exit_status(0))
