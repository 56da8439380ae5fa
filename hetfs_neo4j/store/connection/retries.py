"""Which failed queries are tried again, and for how long."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from neo4j import exceptions as driver_errors

from ...errors import HetFSError
from ...support.deadline import check_time
from .failures import DiskFull, Forbidden, TooLarge, Unreachable

log = logging.getLogger(__name__)
T = TypeVar("T")

RETRY_SECONDS = 30.0  # the default of the driver's own managed transactions, which outlasts a change of leader
BRIEF_RETRY_SECONDS = 3.0  # for a failure that is unlikely to pass by itself
_FIRST_PAUSE_SECONDS = 0.05
_LONGEST_PAUSE_SECONDS = 1.0
_retry_limit = ContextVar("retry_limit", default=RETRY_SECONDS)


@contextmanager
def retrying_for(seconds: float) -> Iterator[None]:
    """Limit the retries of each failed query in the block to `seconds`. With 0, a query fails at once."""
    token = _retry_limit.set(seconds)
    try:
        yield
    finally:
        _retry_limit.reset(token)


def with_retries(attempt: Callable[[], T], seconds_for: Callable[[HetFSError], float]) -> T:
    """Call `attempt` and return its result, retrying after failures with growing pauses.

    `seconds_for` says for how long to keep retrying after an error. When that time or the caller's timeout runs out,
    the last failure is raised.
    """
    first_failure = None
    pause = _FIRST_PAUSE_SECONDS
    while True:
        try:
            return attempt()
        except HetFSError as error:
            seconds = seconds_for(error)
            now = time.monotonic()
            # One retry is always made, however long the first attempt ran: a pooled connection may be stale.
            out_of_retries = not seconds or (first_failure is not None and now - first_failure >= seconds)
            if out_of_retries or (check_time() or math.inf) <= 2 * pause:
                raise
            first_failure = first_failure or now
            log.debug("trying again after: %s", error)
        time.sleep(pause)
        pause = min(3 * pause, _LONGEST_PAUSE_SECONDS)


def retry_seconds(error: HetFSError, *, repeatable: bool, is_managed: bool, is_routed: bool) -> float:
    """Return for how many seconds to keep retrying a query that failed with `error`; 0 means no retry.

    `repeatable` says that the query is safe to run again even if it may already have been committed. `is_managed` says
    that HetFS runs the server itself, and `is_routed` that the driver may be talking to a cluster.
    """
    cause = error.__cause__
    if isinstance(cause, driver_errors.IncompleteCommit):
        may_pass = repeatable
    else:
        may_pass = isinstance(cause, driver_errors.Neo4jError | driver_errors.DriverError) and cause.is_retryable()
    if not may_pass or isinstance(error, TooLarge | DiskFull):
        return 0
    # Nobody else is about to start a managed server, and only in a cluster does "read-only" mean a new leader.
    stopped_store = is_managed and isinstance(error, Unreachable)
    read_only = isinstance(error, Forbidden) and not is_routed
    return min(_retry_limit.get(), BRIEF_RETRY_SECONDS if stopped_store or read_only else RETRY_SECONDS)
