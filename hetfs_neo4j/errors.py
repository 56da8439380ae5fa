"""The base classes of the package's errors and warnings."""

import inspect
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

_PACKAGE = os.path.dirname(__file__) + os.sep
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class HetFSError(Exception):
    """An error that the user can fix. Its message names the cause and the fix."""


class HetFSWarning(UserWarning):
    """The work went on, but the result may not be what the user expects."""


def warn(message: str) -> None:
    """Issue a `HetFSWarning` that points at the user's own line of code."""
    if (collected := _collected.get()) is not None:
        collected.append(message)
        return
    frame: FrameType | None = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, HetFSWarning, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Collect the warnings of the block in a list instead of issuing them.

    Unlike `warnings.catch_warnings`, it does not capture the warnings of other threads.
    """
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)
