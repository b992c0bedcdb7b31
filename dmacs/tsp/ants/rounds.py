"""How run-ahead construction is laid out in blocks and rounds. Nothing here loads numba."""

import math

from dmacs.colony.parameters import Parameters


def moves_in_segments(parameters: Parameters, ranks: int) -> bool:
    """Tell whether ants move in segments of the best tour, once there is one.

    Only those of ACS keep to it from the start. Up to four row blocks have so short a border that
    copying rows does not pay, and full rows are too large to copy.
    """
    return parameters.algorithm == "acs" and ranks > 4 and parameters.candidates != "all"


def moves_per_round(size: int, ants: int, ranks: int, in_segments: bool) -> int:
    """Return the most moves that a rank makes in a round.

    Fewer would add rounds, and more would let crowded blocks hold up the others. An ant stays in a
    row block of b cities for some √b moves. It stays in a segment for much longer, so rounds there
    grow with the log₂ N steps of the collectives that end them.
    """
    stays = 1 + math.log2(ranks) if in_segments else 2
    return math.ceil(stays * ants / ranks * math.sqrt(size / ranks))
