import math

import numpy as np
import pytest

from dmacs.study import statistics as formulas
from dmacs.study.statistics import Estimate

# Randall and Lewis, Table 3: speedup and efficiency on 2 to 8 processors.
TABLE_3 = {
    "lin318": ([1.2, 1.44, 1.44, 1.59, 1.61, 1.53, 1.58], [0.6, 0.48, 0.36, 0.32, 0.27, 0.22, 0.2]),
    "d657": ([1.67, 1.95, 2.32, 2.89, 3.25, 3.29, 3.3], [0.83, 0.65, 0.58, 0.58, 0.54, 0.47, 0.41]),
}


@pytest.mark.parametrize("name", TABLE_3)
def test_randalls_table_3(name):
    for cores, (speedup, efficiency) in enumerate(zip(*TABLE_3[name], strict=True), 2):
        gain = formulas.ratio_of_means([100.0], [100 / speedup])
        serial = formulas.karp_flatt(gain, cores).value
        assert formulas.efficiency(gain, cores).value == pytest.approx(efficiency, abs=0.0051)
        assert 1 / (serial + (1 - serial) / cores) == pytest.approx(speedup)  # Amdahl's law.


def test_serial_fraction_and_limit_with_their_intervals():
    serial = formulas.karp_flatt(Estimate(3.25, 3.0, 7.0), 6)
    assert serial == pytest.approx((0.169231, -0.028571, 0.2), abs=1e-6)
    assert formulas.amdahl_limit(serial) == pytest.approx((5.90909, 5, math.inf))


def test_intervals_match_the_printed_tables():
    assert [formulas.student(n) for n in (1, 2, 9, 1000)] == pytest.approx(
        [12.706, 4.303, 2.262, 1.962], abs=2e-3
    )
    assert formulas.mean_of([1, 2, 3]) == pytest.approx((2, -0.484, 4.484), abs=1e-3)
    assert formulas.rate_of(8, 10) == pytest.approx((0.8, 0.490, 0.943), abs=1e-3)


def test_the_speedup_interval_covers_the_truth_95_times_in_100():
    random = np.random.default_rng(1)
    found = [
        formulas.ratio_of_means(random.normal(10, 1, 4), random.normal(5, 0.3, 4))
        for _ in range(400)
    ]
    assert 0.92 < np.mean([low < 2 < high for _, low, high in found]) < 0.98


def test_misses_are_censored_not_dropped():
    seconds, hits = [1, 2, 3, 4], [True, False, True, False]
    assert formulas.reached_by(seconds, hits) == [(1, 0.25), (2, 0.25), (3, 0.625), (4, 0.625)]
    assert (formulas.expected_time(seconds, hits), formulas.median_time(seconds, hits)) == (5, 3)
    assert formulas.ratio_of_expected_times((seconds, hits), ([1, 1], [True, True])).value == 5
    assert formulas.ratio_of_expected_times(([9], [False]), ([1], [True])).value is None
