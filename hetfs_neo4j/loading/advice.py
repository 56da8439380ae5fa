"""Wording the fix in an error message: as an option for those who wrote a mapping, and as a flag for the others."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_by_flags = ContextVar("by_flags", default=False)


@contextmanager
def without_mapping() -> Iterator[None]:
    """Make `advice` return the wording for flags within this block."""
    token = _by_flags.set(True)
    try:
        yield
    finally:
        _by_flags.reset(token)


def advice(in_mapping: str, by_flags: str) -> str:
    """Pick the wording of a fix: `by_flags` within a `without_mapping` block, else `in_mapping`."""
    return by_flags if _by_flags.get() else in_mapping
