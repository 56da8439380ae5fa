"""The rules for merging the rows that mention the same node, or the same pair of nodes."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...model.arrays import Ints
from .property_file import Properties

_COMBINED: dict[str, Any] = {"weight": sum, "max": max}  # a rank takes the lowest


class Conflict(NamedTuple):
    """Two rows that give one property different values."""

    name: str
    kept: Any
    other: Any
    position: int  # of the mention that gave the other value


def group_equal(codes: Ints) -> tuple[Ints, Ints, Ints]:
    """Group equal integers: return their stable sort order, where each group starts in it, and each group's size."""
    order = np.argsort(codes, kind="stable")
    firsts = np.flatnonzero(np.diff(codes[order], prepend=-1))
    return order, firsts, np.diff(firsts, append=len(codes))


def merge_properties(mentions: Iterable[Properties]) -> tuple[Properties, Conflict | None]:
    """Merge several rows' properties, keeping the first value of each. Also return the first conflict, if any."""
    values: Properties = {}
    conflict = None
    for position, properties in enumerate(mentions):
        for name, value in properties.items():
            if values.setdefault(name, value) != value and not conflict:
                conflict = Conflict(name, values[name], value, position)
    return values, conflict


def combine_weights(option: str, weights: Sequence[float | None], row_hashes: Sequence[int]) -> float | None:
    """Combine the weights that several rows give one pair of nodes. Return None if no row gives any.

    The mapping's `option` decides how: "weight" sums them, "max" takes the highest, and a rank takes the lowest.
    Identical rows, which have the same hash, count once.
    """
    given = [weight for _, weight in dict.fromkeys(zip(row_hashes, weights, strict=True)) if weight is not None]
    if not given:
        return None
    total: float = _COMBINED.get(option, min)(given)
    if (least := min(given)) < 0 and math.isclose(total, 0, abs_tol=-1e-12 * least):
        return type(total)(0)  # rounding makes 0.3 - 0.1 - 0.2 slightly negative
    return total
