"""A branch-free way to find roughly where the `LANES` highest scores of a sequence are.

The leaders are one vector, in descending order. Each lane holds a score whose last 16 bits are replaced by its position
in the sequence. That blurs the order, so the result is a hint and not a ranking. The functions here are the plain
Python versions; `intrinsics` has their machine code.
"""

from typing import Any

from .lanes import LANES


def empty() -> Any:
    """Return the leaders of an empty sequence."""
    return [(0.0, 0)] * LANES


def insert(leaders: Any, score: float, position: int) -> Any:
    """Return the leaders with a score inserted in order, and the lowest one dropped. `position` is below 65,536."""
    return sorted([*leaders, (score, position)], reverse=True)[:LANES]


def position_of(leaders: Any, rank: int) -> int:
    """Return the position of the leader with this rank. It is always a position that was inserted, or 0."""
    return int(leaders[rank][1])
