"""A branch-free way to find roughly where the `LANES` highest scores of a sequence are.

The leaders are one vector, in descending order. Each lane holds a score whose last 16 bits are replaced by its position
in the sequence. That blurs the order, so the result is a hint and not a ranking. The functions here are the plain
Python versions; `intrinsics` has their machine code.
"""

from typing import Any

from .lanes import LANES


def empty() -> Any:
    """Return an empty list of the `LANES` highest scores: every score and every position is 0."""
    return [(0.0, 0)] * LANES


def insert(leaders: Any, score: float, position: int) -> Any:
    """Return the sorted list of highest scores, `leaders`, with a score inserted and the lowest one dropped.

    `position` is the score's place in its sequence, and has to be below 65,536.
    """
    return sorted([*leaders, (score, position)], reverse=True)[:LANES]


def position_of(leaders: Any, rank: int) -> int:
    """Return the position that was inserted with the score of this rank, where rank 0 is the highest.

    It is 0 for a rank that no score has filled.
    """
    return int(leaders[rank][1])
