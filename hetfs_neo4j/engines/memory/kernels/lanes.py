"""Rows of `LANES` floats that a kernel handles as single values, in the processor's vector registers.

A kernel that reads and writes with `load` and `store` works both on a flat array, for one source, and on an array of
`LANES` columns, for that many sources at once. Left to vectorise such loops itself, the compiler gives code that is 2.5
times slower. The functions here are the plain Python versions; `intrinsics` has their machine code.
"""

from typing import Any

LANES = 16


def load(array: Any, row: Any) -> Any:
    """Return `array[row]`: one float from a 1-D array, or from a 2-D one `LANES` floats, one per source."""
    return array[row].copy()


def store(array: Any, row: Any, value: Any) -> None:
    """Write a value of the type that `load` returns into a row of the array."""
    array[row] = value


def zero_row(array: Any) -> Any:
    """Return zero in the type that `load` returns for this array."""
    return 0.0
