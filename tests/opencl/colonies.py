"""A colony in this process, on the first device or on the processor."""

from pkgutil import resolve_name

import numpy as np

from dmacs.colony.colony import RunOptions
from dmacs.colony.stages import SetUp
from dmacs.colony.state import ColonyState
from dmacs.opencl.devices import find_devices
from dmacs.parallel.comm import Comm
from dmacs.parallel.threads import ThreadPool
from dmacs.run.job import Job
from dmacs.run.options.config import make_settings


def never():
    return 0


def new_colony(problem, device="opencl", has_doubles=True, **options):
    own = find_devices()[0]._replace(has_doubles=has_doubles) if device == "opencl" else None
    settings = make_settings({"construction": "replicated", "device": device, **options})
    job = Job(problem, settings, device=own)
    parameters, prepared = job.parameters(1), job.kind.prepare(problem, SetUp(Comm()), None, False)
    state = ColonyState(parameters, prepared.first_solution(None)[0], 0)
    run = RunOptions(settings.seed, undoable=True, device=own)
    colony_class = resolve_name(job.construction(parameters).colony)
    return colony_class(Comm(), ThreadPool(options.get("threads", 1)), prepared, state, run)


def roughen(colony, seed=1):
    """Give every trail a level of its own, and return the targets and the levels."""
    targets, tau = colony.pheromone.get(slice(0, colony.prepared.size))
    tau = np.random.default_rng(seed).uniform(0.2, 3, tau.shape).astype(np.float32)
    colony.pheromone.put(0, targets, tau)
    colony.pheromone.reweigh()
    return targets.copy(), tau


def assert_frequencies(seen, chances):
    """Each outcome's count is within 4.5 standard deviations, and no other is seen."""
    total = sum(seen.values())
    assert set(seen) <= set(chances) and abs(sum(chances.values()) - 1) < 1e-6
    for outcome, chance in chances.items():
        spread = 4.5 * (total * chance * max(0, 1 - chance)) ** 0.5 + 1
        assert abs(seen[outcome] - total * chance) <= spread, outcome


def with_greed(weights, q0):
    """Return the chances of equations 2 and 3 together."""
    total, heaviest = sum(weights.values()), max(weights, key=weights.get)
    return {k: (1 - q0) * w / total + q0 * (k == heaviest) for k, w in weights.items()}
