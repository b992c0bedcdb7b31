from hypothesis import given
from hypothesis import strategies as st

from dmacs.parallel.blocks import block, owner


def test_the_papers_example():
    assert [len(block(51, 4, rank)) for rank in range(4)] == [13, 13, 13, 12]


@given(st.integers(0, 200), st.integers(1, 40))
def test_blocks_cover_the_range_and_know_their_owners(count, parts):
    pairs = [(item, part) for part in range(parts) for item in block(count, parts, part)]
    assert pairs == [(item, owner(count, parts, item)) for item in range(count)]
