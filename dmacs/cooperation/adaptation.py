"""González's future work: a lagging colony adopts and perturbs the leader's parameters."""

import dataclasses

import numpy as np

from dmacs.colony.colony import Colony
from dmacs.colony.parameters import LARGEST_EXPONENT, Parameters

TIMES_BEHIND = 5
SPREAD = 0.2


def adapt_to_leader(colony: Colony, leader: Parameters) -> None:
    """Count that a colony is behind. The fifth time in a row, it takes the leader's parameters.

    The ants and the method stay. Rates mean different things to different algorithms, so across
    algorithms only α and β are taken.
    """
    state = colony.state
    state.times_behind += 1
    if state.times_behind < TIMES_BEHIND:
        return
    random = np.random.default_rng(colony.random_key(1))
    alpha, beta, q0, xi, rho = random.uniform(1 - SPREAD, 1 + SPREAD, 5).tolist()
    changes = {
        "alpha": min(leader.alpha * alpha, LARGEST_EXPONENT),
        "beta": min(leader.beta * beta, LARGEST_EXPONENT),
    }
    if leader.algorithm == state.parameters.algorithm:
        # A power keeps a rate between 0 and 1, and keeps 0 at 0.
        rates = {"q0": q0, "xi": xi, "rho": rho}
        changes |= {name: 1 - (1 - getattr(leader, name)) ** power for name, power in rates.items()}
    state.parameters = dataclasses.replace(state.parameters, **changes)  # type: ignore[arg-type]
    state.times_behind = 0
    colony.pheromone.reweigh(state.parameters)
