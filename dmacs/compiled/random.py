"""Counter-based random numbers for compiled code.

A number is a hash of where it is used (seed, colony, iteration, ant, step), never of the rank or
thread that draws it. There is no generator state to share or to save.
"""

from typing import Any

import numpy as np

from dmacs.compiled.jit import inline, signed, unsigned


@inline
def draw(key: int, counter: int) -> int:
    """Return 63 random bits: SplitMix64's output at one position of a stream."""
    z = unsigned(key) + unsigned(counter) * unsigned(0x9E3779B97F4A7C15)
    z = (z ^ (z >> unsigned(30))) * unsigned(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> unsigned(27))) * unsigned(0x94D049BB133111EB)
    return signed((z ^ (z >> unsigned(31))) >> unsigned(1))


@inline
def fraction(bits: int) -> Any:
    """Turn the low 23 bits into a float32 in [0, 1)."""
    return np.float32(np.int32(bits & 0x7FFFFF)) * np.float32(2.0**-23)
