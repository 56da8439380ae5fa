"""Splitting work into batches that fit the server's memory."""

from collections.abc import Callable

from .failures import TooLarge

BATCH = 10_000


def in_batches(total: int, work: Callable[[int, int], None], size: int = BATCH) -> None:
    """Call `work(start, stop)` for consecutive slices of `range(total)`, halving `size` whenever one is `TooLarge`."""
    start = 0
    while start < total:
        stop = min(start + size, total)
        try:
            work(start, stop)
        except TooLarge:
            if stop - start == 1:
                raise
            size = (stop - start) // 2
        else:
            start = stop
