import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dmacs.cooperation.apaca import adaptive_period, by_dissimilarity, by_fitness, one_bit_apart

UNLIKE = np.array([[0, 1, 8, 3], [1, 0, 2, 5], [8, 2, 0, 5], [3, 5, 5, 0]])


def test_partners_and_weights():
    assert [one_bit_apart(place, 6) for place in (0, 2, 5)] == [[1, 2, 4], [0, 3], [1, 4]]
    assert by_fitness(0, [40, 10, 30, 20]) == {3: 1 / 2, 2: 1 / 4}
    assert by_dissimilarity(0, UNLIKE) == {2: 1 / 2, 3: 1 / 4}


def test_equation_5():
    assert adaptive_period(UNLIKE) == 8
    assert adaptive_period(np.zeros((3, 3))) == 1


@given(st.lists(st.integers(0, 9), min_size=2, max_size=40))
def test_any_number_of_colonies_has_partners_with_sound_weights(means):
    unlike = np.abs(np.subtract.outer(means, means))
    for own in range(len(means)):
        for weights in (by_fitness(own, means), by_dissimilarity(own, unlike)):
            assert own not in weights and min(weights.values()) > 0
            assert sum(weights.values()) <= 1
