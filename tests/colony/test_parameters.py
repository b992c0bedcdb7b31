import pytest

from dmacs import Tsp
from dmacs.colony.parameters import scaled
from dmacs.run.job import Job
from dmacs.run.options.config import make_settings

TABLE_I = [
    (1, 0.1, 0.1, 8),
    (2, 0.072, 0.138, 16),
    (4, 0.051, 0.19, 32),
    (8, 0.037, 0.258, 64),
    (16, 0.026, 0.344, 128),
    (32, 0.018, 0.449, 256),
]


def parameters(ranks, **options):
    return Job(Tsp.from_coordinates([[0, 0]]), make_settings(options)).parameters(ranks)


@pytest.mark.parametrize(("ranks", "xi", "rho", "ants"), TABLE_I)
def test_the_defaults_are_lloyds_table(ranks, xi, rho, ants):
    used = parameters(ranks)
    assert (round(used.xi, 3), round(used.rho, 3), used.ants) == (xi, rho, ants)


def test_the_other_scalings():
    assert scaled(0.1, 0.1, 16, "xi") == pytest.approx((0.0513167, 0.1))
    assert scaled(0.1, 0.1, 16, "rho") == pytest.approx((0.1, 0.19))
    assert scaled(0.1, 0.1, 16, "none") == (0.1, 0.1)


def test_a_given_value_is_used_as_it_is():
    used = parameters(1, ants=32, xi=0)
    assert (used.xi, used.rho) == (0, pytest.approx(0.19))
