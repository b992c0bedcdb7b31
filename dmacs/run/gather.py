"""Gathering the result from all colonies."""

import dataclasses
import math
import statistics
from typing import Any

from dmacs.colony.colony import Colony
from dmacs.colony.state import Improvement, merged_history
from dmacs.cooperation.groups import Groups
from dmacs.errors import DmacsError
from dmacs.run.clock import Clock
from dmacs.run.resources import describe_hosts, peak_memory_mb
from dmacs.run.result import Result, Scene, describe_colonies


def conclude(groups: Groups, colony: Colony, clock: Clock, by_time: bool, **known: Any) -> Result:
    """Return the same result on every rank. `known` has the fields that need no gathering."""
    prepared = colony.prepared
    bounds = groups.gather(colony.lower_bound() if colony.options.wants_bound else None)
    states = groups.gather(dataclasses.replace(colony.state, arrays={}))
    own = clock.seconds, clock.phases, peak_memory_mb(), known.pop("collectives")
    seconds, phases, memory, collectives = zip(*groups.world.allgather(own), strict=True)
    found = describe_colonies(prepared.problem, prepared.numbering, states)
    if math.isinf(found["cost"]):
        raise DmacsError(f"found no tour of {prepared.problem.name} without a forbidden leg")
    history = merged_history(states, by_time)
    if history and history[-1].cost == min(states, key=lambda state: state.sort_key).cost:
        history[-1] = history[-1]._replace(cost=found["cost"])  # As measured at the end.
    else:  # Its finder is lost, or was halted.
        total = clock.earlier_seconds + max(seconds)
        history.append(Improvement(found["iterations"], found["tours"], total, found["cost"]))
    return Result(
        **found,
        **known,
        **describe_hosts(known["threads"], groups.world),
        seconds=max(seconds),
        phases={name: statistics.fmean(each[name] for each in phases) for name in clock.phases},
        collectives=max(collectives),
        peak_memory_mb=max(memory),
        history=history,
        lower_bound=max((each for each in bounds if each is not None), default=None),
        scene=Scene(prepared.problem, prepared.numbering, len(groups.members[0])),
    )
