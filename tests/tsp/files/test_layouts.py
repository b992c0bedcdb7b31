"""In every layout and spelling, an instance reads the same or gets a warning."""

import itertools
import re

import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

import dmacs as api
from tests.support import confirmed, read_with_warnings
from tests.tsp.files import layouts

SIZES, SEEDS = st.integers(5, 12) | st.just(70), st.integers(0, 9999)
DIALECTS = st.sampled_from(layouts.DIALECTS)
FEW = settings(max_examples=12, phases=[Phase.explicit, Phase.generate])  # Each has many files.
PLANES_FOR_THE_GLOBE = ("x, y", "bare")  # They are read as released, with a warning.


def lengths(problem):
    """Return all the legs, in the order of the ids' numbers."""
    keys = [int(re.sub(r"\D", "", str(city))) for city in problem.ids]
    rows, problem = np.argsort(keys), problem.with_ends(open=True)
    pairs = np.array(list(itertools.permutations(rows, 2)))
    return problem.with_ends().legs(np.r_[pairs.ravel(), 0])[::2].astype(float)


def check(read, expected, written, dialect, misread=()):
    for name, rows, is_guess in written:
        if (content := layouts.as_file(rows, *dialect)) is None:
            continue
        problem, said = read_with_warnings(read, content)
        assert bool(said) == is_guess, (name, said, content)
        found = lengths(problem)
        assert (name in misread) != (found == pytest.approx(expected)), (name, content)
        if said:
            again, said = read_with_warnings(read, content, **confirmed(said))
            assert not said and np.array_equal(lengths(again), found), (name, said, content)


@settings(FEW)
@given(SIZES, SEEDS, DIALECTS)
def test_points_on_a_plane(read, size, seed, dialect):
    points = np.random.default_rng(seed).uniform(200, 900, (size, 2)).round(2)
    check(read, lengths(api.Tsp.from_coordinates(points)), layouts.planes(points), dialect)


@settings(FEW)
@given(SIZES, SEEDS, DIALECTS, st.sampled_from([(48, 9), (-30, 140), (40, -100), (20, 78)]))
def test_points_on_the_globe(read, size, seed, dialect, centre):
    points = (np.random.default_rng(seed).uniform(-4, 4, (size, 2)) + centre).round(4)
    expected = lengths(api.Tsp.from_coordinates(points, metric="great-circle"))
    check(read, expected, layouts.globes(points), dialect, PLANES_FOR_THE_GLOBE)


@settings(FEW)
@given(st.integers(5, 12), SEEDS, DIALECTS, st.sampled_from(layouts.GAPS), *[st.booleans()] * 3)
@example(66, 1, (",", "."), "", True, False, False)
def test_lengths(read, size, seed, dialect, gap, is_whole, is_directed, has_forbidden):
    random = np.random.default_rng(seed)
    points = random.uniform(0, 900, (size, 2))
    d = 20 + np.linalg.norm(points[:, None] - points, axis=2)
    d = (d * random.uniform(1, 1.1, d.shape) if is_directed else d).round(0 if is_whole else 2)
    np.fill_diagonal(d, 0)
    for a, b in [(1, 3), (3, 1), (0, size - 1), (size - 1, 0)][: has_forbidden * (4 - is_directed)]:
        d[a, b] = np.inf
    rows = [[int(x) if is_whole and x < np.inf else x for x in row] for row in d.tolist()]
    written = itertools.chain(layouts.matrices(rows, gap), layouts.leg_lists(rows))
    check(read, d[~np.eye(size, dtype=bool)], written, dialect)
