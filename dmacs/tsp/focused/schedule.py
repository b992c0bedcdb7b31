"""What each iteration of a round does. It follows from the instance's size and the ants alone.

A round builds a population, and crosses its tours for some generations while the temperature falls,
which leaves the trails. A few thorough generations follow. Then it searches the best tour along the
trails, in passes, for as long as that pays. Each round has at least twice the tours of the last,
memory allowing, and more generations.
"""

import enum
import functools
import math
from typing import NamedTuple

import numpy as np

from dmacs.colony.state import ColonyState

# The first round is small, to give a good tour soon. It loads each of many ranks as it does two.
_FIRST_TOURS, _FIRST_KEPT = 16, 2
_FEWEST_TOURS_LATER = 64
_MOST_DOUBLINGS, _MOST_TOURS = 16, 2**14
_MOST_KEPT, _MOST_KEPT_CITIES = 128, 2**22  # by one ant

_GENERATIONS_PER_DOUBLING = 10
_LAST_TEMPERATURE = 0.1
_COLD_GENERATIONS = 0.5  # follow, for each of the others
_FEWEST_TOURS_FOR_THOROUGH = 32  # With 16, thorough generations cost more than they gain.
_CROSS_BEST_EVERY = 10
_BEST_JOINS_AT = 0.6  # of the generations: late, since its offspring soon displace the others

_SWEPT_BY_AN_ANT, _COMPARED_BY_AN_ANT = 2**12, 2**17  # cities, in an iteration
# Efforts for each city, tour and warm generation: of the whole population, and of a pass of trials.
_EFFORT_OF_A_POPULATION, _EFFORT_OF_A_PASS = 10, 1.5
# An ant's effort in an iteration: less on small instances, and more above 50 000.
_LEAST_EFFORT, _MOST_EFFORT = 1_000_000, 4_000_000
_LEAST_EFFORT_PER_CITY = 100
_FEWEST_ITERATIONS_IN_A_PASS = 2
_GAIN_OF_THE_NEXT_ROUND = 0.25  # as expected, for what this one's search has gained


class Stage(enum.IntEnum):
    BUILD = 0  # each ant builds its tours
    GENERATION = 1  # each tour is crossed with another
    CROSS_BEST = 2  # the best tour is crossed with every tour
    SWEEP = 3  # local search from each city of the best tour
    CYCLES = 4  # trials of the AB-cycles between the best tour and every tour
    TRIALS = 5  # perturbations of the best tour


OF_THE_POPULATION = (Stage.BUILD, Stage.GENERATION)
ALONG_TRAILS = (Stage.SWEEP, Stage.CYCLES, Stage.TRIALS)


class Step(NamedTuple):
    """One iteration."""

    stage: Stage
    number: int = 0  # within its stage, from the sweep on
    parts: int = 1  # the iterations that share a sweep, or the population's cycles
    temperature: float = 0.0  # as a share of the first
    takes_best: bool = False  # whether the best tour joins the population
    is_thorough: bool = False  # whether a generation crosses its tours as the best tour is crossed
    effort: int = 0  # of each ant
    ends_pass: bool = False


class Round(NamedTuple):
    kept: int  # the tours of each ant
    steps: tuple[Step, ...]
    wanted_gain: float  # of a pass, as a share of the search's, to pay as well as the next round


def most_kept(size: int, ants: int) -> int:
    """Return how many tours each ant has in the largest round."""
    most = min(_MOST_KEPT, _MOST_KEPT_CITIES // size, _MOST_TOURS // ants)
    return max(-(-_FIRST_TOURS // ants), most)


@functools.lru_cache(4)
def plan_round(size: int, ants: int, all_ants: int, number: int) -> Round:
    """Return a round at its longest, by its number from 0.

    Colonies that mix their populations plan by the ants of all, and so have the same generations.
    """
    (kept, generations), later = (_population(size, ants, all_ants, number + n) for n in (0, 1))
    tours = all_ants * _population(size, all_ants, all_ants, number)[0]  # as one colony would have
    crossings = _crossings(generations, all_ants, tours)
    sweep = _in_parts(Stage.SWEEP, -(-size // (ants * _SWEPT_BY_AN_ANT)))
    cycles = _in_parts(Stage.CYCLES, min(kept, -(-size * kept // _COMPARED_BY_AN_ANT)))
    # A pass for each generation: what more would gain, the next round's population finds anyway.
    trials = _trials(size, generations, int(_EFFORT_OF_A_PASS * size * kept * generations))
    steps = Step(Stage.BUILD), *crossings, *sweep, *cycles, *trials
    one_pass = sum(step.effort for step in trials) / generations
    next_round = _EFFORT_OF_A_POPULATION * size * math.prod(later)
    return Round(kept, steps, _GAIN_OF_THE_NEXT_ROUND * one_pass / next_round)


def _population(size: int, ants: int, all_ants: int, number: int) -> tuple[int, int]:
    """Return the tours of each ant in a round, and its warm generations."""
    wanted = max(-(-_FIRST_TOURS // all_ants), _FIRST_KEPT)
    if number:
        second = max(2 * wanted, -(-_FEWEST_TOURS_LATER // all_ants))
        wanted = second << min(number - 1, _MOST_DOUBLINGS)
    doublings = 1 + math.log2(all_ants * wanted / _FIRST_TOURS)
    return min(wanted, most_kept(size, ants)), round(_GENERATIONS_PER_DOUBLING * doublings)


def _in_parts(stage: Stage, parts: int) -> list[Step]:
    return [Step(stage, number, parts) for number in range(parts)]


def _crossings(generations: int, ants: int, tours: int) -> list[Step]:
    cold = [0.0] * round(_COLD_GENERATIONS * generations)
    temperatures = np.geomspace(1, _LAST_TEMPERATURE, generations).tolist() + cold
    steps, joins = [], int(_BEST_JOINS_AT * len(temperatures))
    for number, temperature in enumerate(temperatures):
        steps.append(Step(Stage.GENERATION, temperature=temperature, takes_best=number == joins))
        if (joins - 1 - number) % _CROSS_BEST_EVERY == 0:
            steps.append(Step(Stage.CROSS_BEST))
    if tours >= _FEWEST_TOURS_FOR_THOROUGH:  # These suffice for a part of one tour to reach all.
        steps += [Step(Stage.GENERATION, is_thorough=True)] * round(math.log2(tours))
    # The more ants, the more of their gains conflict in a merge and must be found again.
    return steps + [Step(Stage.CROSS_BEST)] * (1 + ants.bit_length() // 4)


def _trials(size: int, passes: int, effort_of_a_pass: int) -> list[Step]:
    most = _MOST_EFFORT * max(1, size // 50_000)
    count = max(_FEWEST_ITERATIONS_IN_A_PASS, -(-effort_of_a_pass // most))
    effort = max(effort_of_a_pass // count, min(_LEAST_EFFORT, _LEAST_EFFORT_PER_CITY * size))
    return [
        Step(Stage.TRIALS, number, effort=effort, ends_pass=not (number + 1) % count)
        for number in range(count * passes)
    ]


def count_gain(state: ColonyState, stage: Stage, gain: int) -> None:
    """Add to what the search along the trails has gained in this round, and lately."""
    if stage in ALONG_TRAILS:
        state.round_gain += gain
        state.recent_gain += gain if stage == Stage.TRIALS else 0
    else:
        state.round_gain = state.recent_gain = 0


def advance(state: ColonyState, plan: Round, gain: int) -> None:
    """Move on from a step with some gain. The round ends once its passes have ceased to pay."""
    step, is_over = plan.steps[state.round_step], state.round_step + 1 == len(plan.steps)
    count_gain(state, step.stage, gain)
    if step.ends_pass:
        state.recent_gain //= 2  # It is now a mean over the passes, in which the last counts half.
        is_over |= state.recent_gain <= plan.wanted_gain * state.round_gain
    state.round_number += is_over
    state.round_step = 0 if is_over else state.round_step + 1
