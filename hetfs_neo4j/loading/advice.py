"""Wording the fix in an error message: as an option for those who wrote a mapping, and as a flag for the others."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_by_flags = ContextVar("by_flags", default=False)


@contextmanager
def without_mapping() -> Iterator[None]:
    """Within this block, make error messages suggest command-line flags instead of mapping options."""
    token = _by_flags.set(True)
    try:
        yield
    finally:
        _by_flags.reset(token)


def advice(in_mapping: str, by_flags: str) -> str:
    """Choose how an error message words its fix: as an option of a mapping file, or as a flag.

    Return `by_flags` within a `without_mapping` block, and `in_mapping` otherwise.
    """
    return by_flags if _by_flags.get() else in_mapping
