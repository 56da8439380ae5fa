"""`refresh --watch`: refresh the weights after every commit."""

import logging
from collections.abc import Callable
from time import monotonic, sleep
from typing import NoReturn

from ..errors import HetFSError
from ..store.connection import BRIEF_RETRY_SECONDS, Connection, Unreachable, retrying_for
from ..store.reading.changes import Changes
from ..support.progress import without_progress
from ..support.text import quoted
from .refresh import Refresher, RefreshSummary

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.2  # between two looks for a commit
_FIRST_BACKOFF_SECONDS = 2.0  # after a failed round; it doubles while rounds keep failing
_LONGEST_BACKOFF_SECONDS = 60.0


def keep_refreshing(db: Connection, report: Callable[[RefreshSummary], object], *, plugin: bool = True) -> NoReturn:
    """Refresh now and after every commit, until interrupted.

    `report` gets the summary of the first round, and of each later one that writes or follows a failure.
    A failure of the first round is raised. A later one is logged, and the watch goes on.
    """
    if not callable(report):
        raise HetFSError(f"watch has to be a function that takes each report, such as print, not {quoted(report)}.")
    changes = Changes(db, plugin=plugin)
    refresher = Refresher(db)
    changes.touched()
    summary = refresher.run()
    report(summary)
    how = "only what they touch is read" if changes.plugin else "with no plugin, each has the whole graph read"
    log.info("Watching for commits; %s.", how)
    pause = _pause_after(refresher, summary)
    backoff = _FIRST_BACKOFF_SECONDS
    last_failure = None
    while True:
        sleep(pause)
        pause = _POLL_SECONDS
        began = monotonic()
        try:
            with retrying_for(BRIEF_RETRY_SECONDS):  # this loop tries again itself, and says so
                touched = changes.touched()
            if touched is not None and not len(touched):
                continue
            with without_progress():
                summary = refresher.run(touched)
        except HetFSError as error:
            if str(error) != last_failure:
                log.warning("%s Still watching.", error)
            last_failure = str(error)
            pause = max(backoff, monotonic() - began)
            if error.__cause__ is not None:  # a fault of the server, which may pass with no commit to tell of it
                changes = Changes(db, plugin=plugin)
            if not isinstance(error, Unreachable):  # trying again costs a read of the whole graph
                backoff = min(2 * backoff, _LONGEST_BACKOFF_SECONDS)
            continue
        if summary.changed or last_failure:
            report(summary)
        last_failure = None
        backoff = _FIRST_BACKOFF_SECONDS
        pause = _pause_after(refresher, summary)


def _pause_after(refresher: Refresher, summary: RefreshSummary) -> float:
    """Return the seconds to sleep after a refresh: the polling interval, or more after a whole-graph read.

    The pause is then as long as the refresh took, so a database that is written to all the time spends at most half of
    its time being read.
    """
    return max(_POLL_SECONDS, summary.seconds) if refresher.read_whole_graph else _POLL_SECONDS
