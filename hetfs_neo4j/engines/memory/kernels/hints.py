"""Operations that only make a kernel faster, written here in plain Python. `intrinsics` has their machine code."""

from typing import Any

CHUNK = 16  # bytes, which one instruction copies


def increment(number: int) -> int:
    """Return number + 1 in a way that the compiler cannot see through, so that it does not unroll the loop.

    An unrolled loop has up to three exits in place of one, and on short rows the processor mispredicts each of them.
    """
    return number + 1


def prefetch(array: Any, position: int) -> None:
    """Ask the processor to bring an entry into its cache. The position may be out of bounds."""


def copy_chunk(target: Any, target_position: int, source: Any, source_position: int) -> None:
    """Copy `CHUNK` bytes from one byte array to another. Both must have that many from the given position on."""
    target[target_position : target_position + CHUNK] = source[source_position : source_position + CHUNK]
