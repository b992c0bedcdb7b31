"""The kernels around a problem's functions, which are inlined into them."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dmacs.compiled.jit import inline, signed, unsigned
from dmacs.compiled.random import draw, fraction
from dmacs.parallel.collectives import allreduce_max
from dmacs.parallel.comm import MpiHandles
from dmacs.skeleton.protocol import OPTIONAL, REQUIRED, Ant

# What `build` returns, besides 0 and MPI's error codes.
BAD_ROW, BAD_WEIGHT, ENDLESS = -1, -2, -3
_NOTHING, _FAULT = -(2**63), 2**63 - 1


class TransitionRule(NamedTuple):
    """How an ant chooses, and among which elements this rank looks."""

    alpha: float
    beta: float
    q0: float
    first: int
    stop: int
    split: bool


class Kernels(NamedTuple):
    """Each takes the data, an ant's three fields, and what the comment names."""

    build: Callable[..., int]  # tau, weights, rule, handles, reduction (a key, and their count)
    improve: Callable[..., None]
    score: Callable[..., float]
    trails: Callable[..., int]  # out
    valid: Callable[..., bool]


@inline
def power(base: float, exponent: float) -> float:
    """Return a power, by multiplication for the usual exponents."""
    if exponent == 1.0:
        return base
    if exponent == 2.0:
        return base * base
    times, result = int(exponent), 1.0
    if times != exponent:
        return base**exponent
    while times:
        result *= base if times & 1 else 1.0
        base, times = base * base, times >> 1
    return result


@inline
def roulette(weights: np.ndarray, total: float, greedy: bool, bits: int) -> int:
    """Return the heaviest element, or one drawn in proportion to its weight."""
    chosen, left = 0, total * (bits & 0xFFFFFFFFFF) * 2.0**-40
    if greedy:
        for element in range(len(weights)):
            chosen = element if weights[element] > weights[unsigned(chosen)] else chosen
        return chosen
    for element in range(len(weights)):
        left -= weights[element]
        if left < 0:
            return element
    for element in range(len(weights)):  # Rounding has carried the draw past the last weight.
        chosen = element if weights[element] > 0 else chosen
    return chosen


@inline
def _best_key(weights: np.ndarray, rule: TransitionRule, greedy: bool, bits: int) -> int:
    """Return key·2³² + element for the winner among this rank's elements.

    The key is log w plus Gumbel noise, so the largest of all falls on an element with probability
    w / Σw. The noise is tied to the element, not to the rank that draws it.
    """
    best = _NOTHING
    for element in range(rule.first, rule.stop):
        if weights[element] > 0:
            chance = (draw(bits, element) + 0.5) * 2.0**-63
            key = math.log(weights[element]) - (0.0 if greedy else math.log(-math.log(chance)))
            best = max(best, (int(min(key, 1000.0) * 2.0**21) << 32) + element)
    return best


def assemble(functions: Any, reseed: Any, reads_tau: bool, compile_entry: Any) -> Kernels:
    """Return the kernels for compiled functions by name. `reads_tau` if `trail` is the default."""
    start, attraction, take, evaluate, list_trails = (functions[name] for name in REQUIRED)
    local_search, trail, is_valid = (functions[name] for name in OPTIONAL)

    @inline
    def weigh(
        data: Any, ant: Ant, tau: np.ndarray, row: int, weights: np.ndarray, rule: TransitionRule
    ) -> tuple[float, bool]:
        """Set τ^α·η^β for this rank's elements. Return the sum, and whether all are in range."""
        total, in_range, elements = 0.0, True, range(max(rule.first, 0), rule.stop)
        if reads_tau and rule.alpha == 1 and rule.beta == 2:  # The usual case needs no branch.
            for element in elements:
                eta = float(attraction(data, ant, row, element))
                weight = trail(data, ant, tau, row, element) * eta * eta
                weights[unsigned(element)] = weight
                total += weight
                in_range &= eta >= 0
            return total, in_range and total < np.inf
        for element in elements:
            weight = float(attraction(data, ant, row, element))
            if weight > 0:
                level = float(trail(data, ant, tau, row, element))
                in_range &= level >= 0
                weight = max(power(level, rule.alpha) * power(weight, rule.beta), 1e-300)
                total += weight
            in_range &= weight >= 0
            weights[unsigned(element)] = weight
        return total, in_range and total < np.inf

    def build(
        data: Any,
        solution: np.ndarray,
        scratch: Any,
        seed: int,
        tau: np.ndarray,
        weights: np.ndarray,
        rule: TransitionRule,
        handles: MpiHandles,
        reduction: np.ndarray,
    ) -> int:
        ant = Ant(solution, scratch, seed)
        for at in range(len(solution)):
            solution[at] = -1
        reseed(seed)
        row = signed(start(data, ant))
        for step in range(100 * (len(solution) + len(weights))):
            if not 0 <= row < len(tau):
                return 0 if row == -1 else BAD_ROW
            total, in_range = weigh(data, ant, tau, row, weights, rule)
            bits = draw(seed, step)
            greedy = fraction(bits >> 40) < rule.q0
            if rule.split:
                reduction[0] = _best_key(weights, rule, greedy, bits) if in_range else _FAULT
                error, reduction[1] = allreduce_max(handles, reduction[:1]), reduction[1] + 1
                if error or reduction[0] == _NOTHING:
                    return error
                in_range, element = reduction[0] != _FAULT, reduction[0] & 0xFFFFFFFF
            elif total == 0 and in_range:
                return 0
            else:
                element = roulette(weights, total, greedy, bits)
            if not in_range:
                return BAD_WEIGHT
            row = signed(take(data, ant, row, element))
        return ENDLESS

    def improve(data: Any, solution: np.ndarray, scratch: Any, seed: int) -> None:
        reseed(seed)
        local_search(data, Ant(solution, scratch, seed))

    def score(data: Any, solution: np.ndarray, scratch: Any, seed: int) -> float:
        return float(evaluate(data, Ant(solution, scratch, seed)))

    def trails(data: Any, solution: np.ndarray, scratch: Any, seed: int, out: np.ndarray) -> int:
        return signed(list_trails(data, Ant(solution, scratch, seed), out))

    def valid(data: Any, solution: np.ndarray, scratch: Any, seed: int) -> bool:
        return bool(is_valid(data, Ant(solution, scratch, seed)))

    return Kernels(*map(compile_entry, (build, improve, score, trails, valid)))
