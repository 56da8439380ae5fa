"""Timeouts. A context variable holds the current call's deadline, and long work checks it now and then."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

from ..errors import HetFSError

T = TypeVar("T")
_POLL_SECONDS = 0.2  # waits are this short so that Ctrl-C is noticed on every platform


class OutOfTime(HetFSError):
    """The call's timeout has passed."""


class NotReady(OutOfTime):
    """The caller's time ran out while it waited for work that goes on, so a later call will succeed."""


class Deadline:
    """The moment at which a call has to end: `seconds` after this object was made, or when it is cancelled.

    `patience` is the part of those seconds in which the call waits for a snapshot to be built. The default is all.
    """

    def __init__(self, seconds: float = math.inf, patience: float = math.inf) -> None:
        """Set a deadline `seconds` from now. A snapshot's build is waited for only in the first `patience` seconds."""
        self.seconds = seconds
        self.start = time.monotonic()
        self.end = self.start + seconds
        self.patience_end = self.start + patience

    def cancel(self) -> None:
        """Make the work that runs under this deadline raise `OutOfTime` at its next check."""
        self.end = -math.inf

    @property
    def is_cancelled(self) -> bool:
        return self.end == -math.inf


_deadline: ContextVar[Deadline | None] = ContextVar("deadline", default=None)
_caller_enforces_deadline = ContextVar("caller_enforces_deadline", default=False)


def current_deadline() -> Deadline | None:
    """Return the deadline that applies to the current call, or None if none is set."""
    return _deadline.get()


@contextmanager
def under_deadline(deadline: Deadline | None) -> Iterator[None]:
    """Make `deadline` the current one inside the block."""
    token = _deadline.set(deadline)
    try:
        yield
    finally:
        _deadline.reset(token)


def time_limit(seconds: float | None) -> AbstractContextManager[None]:
    """Return a context in which work may take `seconds` from now. None keeps the enclosing deadline."""
    return under_deadline(_deadline.get() if seconds is None else Deadline(seconds))


def check_time() -> float | None:
    """Return the seconds left until the deadline, or None if there is no limit. Raise `OutOfTime` once it is past."""
    deadline = _deadline.get()
    if deadline is None or deadline.end == math.inf:
        return None
    seconds_left = deadline.end - time.monotonic()
    if seconds_left <= 0:
        raise timeout_error(deadline.seconds)
    return seconds_left


def timeout_error(seconds: float) -> OutOfTime:
    """Return the error for a call that did not end within `seconds`; infinity means that it was cancelled."""
    if seconds == math.inf:
        return OutOfTime("The work was cancelled, by Ctrl-C or by closing the connection. Ask again.")
    return OutOfTime(f"There was no answer within the timeout of {seconds:g} s. Allow more time, or ask for less.")


@contextmanager
def hold_lock(lock: threading.Lock) -> Iterator[None]:
    """Hold a lock inside the block. Raise `OutOfTime` if the deadline passes while waiting for the lock."""
    while not lock.acquire(timeout=check_time() or -1):
        pass
    try:
        yield
    finally:
        lock.release()


def wait_until(future: "Future[T]", moment: float = math.inf) -> bool:
    """Wait for a future until a `time.monotonic` moment, and return whether it is done.

    Raises `OutOfTime` if the current deadline passes first.
    """
    while not future.done():
        patience = moment - time.monotonic()
        if patience <= 0:
            return False
        wait([future], min(check_time() or _POLL_SECONDS, _POLL_SECONDS, patience))
    return True


def wait_for_result(future: "Future[T]") -> T:
    """Wait for a future's result until the deadline. Ctrl-C cancels the deadline, which ends the future's work too."""
    try:
        wait_until(future)
    except KeyboardInterrupt:
        if deadline := _deadline.get():
            deadline.cancel()
        raise
    return future.result()


def run_in_thread(work: Callable[[], T]) -> T:
    """Run uninterruptible `work` on a new thread and return its result. A timeout or Ctrl-C abandons the thread."""
    future: Future[T] = Future()

    def run() -> None:
        """Run the work, and put its result or its error into the future."""
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=copy_context().run, args=[run], name="hetfs-work", daemon=True).start()
    return wait_for_result(future)


def run_with_deadline(work: Callable[[], T]) -> T:
    """Run `work` and return its result; on a new thread if a deadline is set, so that the caller can stop waiting."""
    if check_time() is None or _caller_enforces_deadline.get():
        return work()
    return run_in_thread(work)


def for_worker_thread(work: Callable[[], T]) -> Callable[[], T]:
    """Wrap `work` so that it sees the caller's deadline when a thread pool runs it.

    Inside it, `run_with_deadline` starts no extra thread, so the caller itself must stop waiting at the deadline.
    """
    context = copy_context()
    context.run(_caller_enforces_deadline.set, True)
    return lambda: context.run(work)
