"""A message's fix is an option of the mapping for those who wrote one, and a flag for those who did not."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_by_flags = ContextVar("by_flags", default=False)


@contextmanager
def without_mapping() -> Iterator[None]:
    token = _by_flags.set(True)
    try:
        yield
    finally:
        _by_flags.reset(token)


def advice(in_mapping: str, by_flags: str) -> str:
    return by_flags if _by_flags.get() else in_mapping
