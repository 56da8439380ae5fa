"""Shows the progress of long work: as a bar on a terminal, or else as a line in the log. It never uses stdout."""

import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .deadline import check_time
from .text import printable

log = logging.getLogger("hetfs_neo4j")
_quiet = ContextVar("quiet", default=False)
_bar_lock = threading.Lock()


@contextmanager
def without_progress() -> Iterator[None]:
    """Suppress progress bars and progress lines within the block, for work that repeats in the background."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


@contextmanager
def track(description: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Show a progress bar while the block runs. Call the yielded function with the number of units just done.

    That function also raises an error once the current time limit has passed.
    """
    if _quiet.get():
        yield _check_time_only
        return
    description = printable(description)
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    if not on_terminal or not _bar_lock.acquire(blocking=False):
        log.info("%s%s ...", description, f" ({total:,})" if total else "")
        yield _check_time_only
        return
    try:
        from rich import console, progress

        with progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=console.Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        ) as bar:
            task = bar.add_task(description, total=total)

            def advance(done: int) -> None:
                """Move the bar forward by `done` units, and check the time limit."""
                bar.advance(task, done)
                check_time()

            yield advance
    finally:
        _bar_lock.release()


def _check_time_only(done: int) -> None:
    """Check the time limit. This stands in for advancing the bar where no bar is shown."""
    check_time()
