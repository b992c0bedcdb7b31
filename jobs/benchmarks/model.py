"""How well the studies' cost model predicts runs that it has not seen."""

import json
from pathlib import Path

from harness import DMACS, TCP_ON_LOOPBACK, benchmark, heading, row, shuffled, solve, timed

import dmacs
from dmacs.study.model import Machine, fit


def held_out(work: Path, seeds: range) -> None:
    heading(
        "pr2392 on two ranks, 4096 tours of 24 ants",
        "Construction",
        "Over",
        "Predicted",
        "Measured",
        "Error",
    )
    networks, path = {"shared memory": {}, "TCP": TCP_ON_LOOPBACK}, shuffled("pr2392", 1, work)
    machines = {
        name: Machine(
            json.loads(timed([*DMACS, "doctor", "--ranks=2", "--json"], env)[1])[
                "allreduce_microseconds"
            ]
        )
        for name, env in networks.items()
    }
    for how in ("lockstep", "runahead"):
        # The model sees shared memory only, 8 ants a rank, and another seed.
        seen = [solve(path, construction=how, tours=4096, ranks=count) for count in (1, 2)]
        model = fit(dmacs.read(path), seen, machines["shared memory"])
        for name, env in networks.items():
            predicted = model.project(machines[name], 4096, 24, 2).seconds
            runs = [
                solve(path, env, construction=how, tours=4096, ranks=2, ants=24, seed=1 + s)
                for s in seeds
            ]
            measured = sum(run["seconds"] for run in runs) / len(runs)
            row(
                how,
                name,
                f"{predicted:.1f} s",
                f"{measured:.1f} s",
                f"{predicted / measured - 1:+.0%}",
            )


if __name__ == "__main__":
    benchmark(__doc__, [held_out], seeds=2)
