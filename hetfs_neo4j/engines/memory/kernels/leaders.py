"""A branch-free way to find roughly where the `LANES` highest scores of a sequence are.

The leaders are one vector, in descending order. Each lane holds a score whose last 16 bits are replaced by its position
in the sequence. That blurs the order, so the result is a hint and not a ranking. The functions here are the plain
Python versions; `intrinsics` has their machine code.
"""

from typing import Any

from .lanes import LANES


def empty() -> Any:
    """Return a new list for tracking the `LANES` highest scores, with each (score, position) set to 0."""
    return [(0.0, 0)] * LANES


def insert(leaders: Any, score: float, position: int) -> Any:
    """Return `leaders`, a descending list of (score, position), with one added and the lowest dropped.

    `position` is the score's index in the sequence being scanned, and has to be below 65,536.
    """
    return sorted([*leaders, (score, position)], reverse=True)[:LANES]


def position_of(leaders: Any, rank: int) -> int:
    """Return the index, in the scanned sequence, of the score at `rank` in `leaders` (0 is the highest).

    It is 0 for a rank that no score has filled.
    """
    return int(leaders[rank][1])
