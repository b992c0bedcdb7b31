"""Whether one setting's runs are better than another's: a rank test, with Holm's correction."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from dmacs.study.summary import Group, Row

_EXACT_UP_TO = 100  # runs of both settings
_SPLITS = 50_000  # for more. With many ties, the normal approximation would give too small a p.


def rank_test(one: Sequence[float], other: Sequence[float]) -> tuple[float, float]:
    """Return the chance that a value of `one` is the lower, and Mann and Whitney's two-sided p.

    Ties count half. p is the share of all splits, or of random ones, whose rank sum is as far out.
    """
    count, total = len(one), len(one) + len(other)
    _, places, ties = np.unique([*one, *other], return_inverse=True, return_counts=True)
    mid_ranks = 2 * np.cumsum(ties) - ties + 1  # doubled, so that they are whole
    ranks = mid_ranks[places]
    excess = int(ranks[:count].sum()) - count * (total + 1)
    chance = 0.5 - excess / (2 * count * len(other))
    if not excess:
        return chance, 1.0
    if total > _EXACT_UP_TO:
        draw = np.random.default_rng(0).multivariate_hypergeometric
        sums = np.concatenate([draw(ties, count, 1000) @ mid_ranks for _ in range(_SPLITS // 1000)])
        as_far = np.abs(sums - count * (total + 1)) >= abs(excess)
        return chance, (int(as_far.sum()) + 1) / (_SPLITS + 1)
    ways = np.zeros((count + 1, ranks.sum() + 1))  # to choose so many ranks, with such a sum
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    is_as_far = np.abs(np.arange(ways.shape[1]) - count * (total + 1)) >= abs(excess)
    return chance, float(ways[count, is_as_far].sum() / ways[count].sum())


def holm(p_values: Sequence[float]) -> list[float]:
    """Return them adjusted, so that a level holds for any false finding among all."""
    order, adjusted = np.argsort(p_values, kind="stable"), np.empty(len(p_values))
    factors = np.arange(len(p_values), 0, -1)
    adjusted[order] = np.maximum.accumulate(np.asarray(p_values, float)[order] * factors)
    return np.minimum(adjusted, 1.0).tolist()


def compare(groups: Sequence[Group]) -> list[Row]:
    """Test the settings of one instance that differ in one list of the grid, or in the variant."""
    rows = []
    for one, other in _neighbours([group for group in groups if len(_sample(group)) > 1]):
        if one.target != other.target:
            continue
        chance, p = rank_test(_sample(one), _sample(other))
        better, worse = (one, other) if chance >= 0.5 else (other, one)
        unit = "emulated seconds" if one.setting.is_emulated else "seconds"
        rows.append(
            {
                "instance": one.setting.instance,
                "measure": "cost" if one.target is None else f"{unit} to the target",
                "setting": better.setting.label(),
                "against": worse.setting.label(),
                "chance_better": max(chance, 1 - chance),
                "p": p,
            }
        )
    adjusted = holm([row["p"] for row in rows])  # type: ignore[misc]
    return [row | {"p_holm": p} for row, p in zip(rows, adjusted, strict=True)]


def _sample(group: Group) -> list[float]:
    """Lower is better. Runs that miss a target tie for the last place."""
    if group.target is None:
        return [group.setting.job.problem.sense * cost for cost in group.values("cost")]
    return [time if hit else math.inf for time, hit in zip(*group.times_to_target(), strict=True)]


def _neighbours(groups: Sequence[Group]) -> Iterator[tuple[Group, Group]]:
    lines = defaultdict(list)
    for group in groups:
        cell = group.setting.cell
        for axis in range(len(cell)):
            lines[axis, cell[:axis] + cell[axis + 1 :]].append(group)
    for line in lines.values():
        yield from itertools.combinations(line, 2)
