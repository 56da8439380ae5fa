"""The snapshot that a live graph keeps for `recommend`, `relate` and the other queries that run in memory."""

import logging
import math
import time
from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ..engines.live import LiveGraph
from ..engines.memory.engine import MemoryEngine
from ..engines.memory.index import file
from ..errors import HetFSError, warn
from ..model.settings import Settings
from ..recommend.auto.model import inherit_weights, rebuild_models
from ..store.connection import Refused
from ..store.reading.lookup import has_property
from ..store.state.catalog import read_state_and_run
from ..support.deadline import NotReady, OutOfTime, current_deadline
from ..support.shared_work import outdated_allowed
from .capture import USER_NODE, capture

log = logging.getLogger(__name__)

_QUICK_BUILD_SECONDS = 1.0
_SERVER_AGE = 60.0  # seconds; with slow builds and no max_age, a server's snapshot is renewed at about this age
_SERVER_REST_FACTOR = 2  # such a server rests so many times a build's length before the next, within that age
_SERVER_WAIT_SHARE = 0.25  # of a request's timeout, which it waits for a newer snapshot when an older one could answer


class SnapshotNotReady(NotReady):
    """The caller's time ran out while the snapshot that it needs was being built. The build goes on."""


class _KeptSnapshot(NamedTuple):
    """A snapshot, and the state of the database just before it was read. A file stores that state as its origin."""

    engine: MemoryEngine
    bookmark: str | None
    taken: float  # as `time.time` gives it
    run: str | None  # the last prepare or refresh that had begun
    saved_fits: int = 0  # how many entries of `Index.fits` its file has

    def carries(self, properties: Collection[str]) -> bool:
        """Tell whether the snapshot includes the values of all these node properties."""
        return self.engine.index.properties.keys() >= set(properties)


class SnapshotCache:
    """Keeps one snapshot of a live graph, and renews it after commits. Threads and forks may share the cache.

    One snapshot is built at a time. A build goes on when its caller times out, so a later call finds it done.
    """

    def __init__(self, live: LiveGraph, path: Path | None = None) -> None:
        """Create an empty cache for snapshots of `live`.

        With `path`, they are kept in that file for later processes.
        """
        self._live = live
        self._path = path
        self._builder = live.new_task("hetfs-snapshot")
        self._kept: _KeptSnapshot | None = None

    def get(
        self,
        properties: Sequence[str] = (),
        max_age: float | None = None,
        *,
        refresh: bool = False,
        same_weights: bool = False,
    ) -> MemoryEngine:
        """Return the engine of a snapshot that has these node properties and every commit made before this call.

        With `max_age`, a snapshot that is up to so many seconds old will do too. `same_weights` marks that age as a
        default, not the user's choice, and then it applies only if no prepare or refresh has begun since the snapshot
        was taken. `refresh` builds a new snapshot in any case.

        Inside `allow_outdated`, and unless the user chose an age, an older snapshot answers with a warning if a newer
        one is not ready soon.

        Raises `SnapshotNotReady` if the deadline passes during the wait for a build.
        """
        called = time.time()
        self._builder.issue_warnings()
        if self._kept is None and not refresh:
            self._kept = _load_kept(self._path)
        if properties and not (self._kept and self._kept.carries(properties)):
            # One that no node has costs no build. The engine refuses it, and lists the ranked label's properties.
            properties = self._existing(properties)
        unwanted = self._kept if refresh else None
        has_waited = False
        while True:
            kept = self._kept
            if kept is unwanted or not (kept and kept.carries(properties)):
                kept = None
            if kept and has_waited and called <= kept.taken <= time.time():
                return kept.engine
            if kept and self._is_young(kept, called, max_age, same_weights):
                self._renew_ahead(kept, max_age or 0)
                return kept.engine
            if kept and self._is_current(kept):
                return kept.engine
            if kept and outdated_allowed() and (max_age is None or same_weights):
                if not self._wait_briefly(kept, called):
                    warn(
                        "The graph has changed since the snapshot for this answer was taken, "
                        f"{time.time() - kept.taken:,.0f} s ago. Ask again later for a newer one."
                    )
                    return kept.engine
            else:
                self._wait_for_build(properties)
            has_waited = True

    def save_new_fits(self) -> None:
        """Write the snapshot to its file again if queries have added fits to it, for the next process to reuse."""
        kept = self._kept
        if self._path and kept and len(kept.engine.index.fits) > kept.saved_fits:
            _save_kept(kept, self._path)
            self._kept = kept._replace(saved_fits=len(kept.engine.index.fits))

    def _existing(self, properties: Collection[str]) -> list[str]:
        """Return those of the properties that some node has."""
        return [name for name in properties if has_property(self._live.db, USER_NODE, name)]

    def _is_young(self, kept: _KeptSnapshot, called: float, max_age: float | None, same_weights: bool) -> bool:
        """Return whether the snapshot was at most `max_age` seconds old at the `time.time` moment `called`.

        With `same_weights`, it is also required that no prepare or refresh has begun since the snapshot was taken.
        """
        if not max_age or not called - max_age <= kept.taken <= time.time():
            return False
        if not same_weights:
            return True
        _, run = read_state_and_run(self._live.db)
        return run == kept.run

    def _is_current(self, kept: _KeptSnapshot) -> bool:
        """Return whether nothing has been committed to the database since the snapshot was taken.

        For a current snapshot, also warn if the graph has changed since it was prepared.
        """
        db = self._live.db
        state, _ = read_state_and_run(db)
        if db.bookmark is None or db.bookmark != kept.bookmark:
            return False
        if state == "ready":
            self._live.current()
        return True

    def _renew_ahead(self, kept: _KeptSnapshot, max_age: float) -> None:
        """Start a background rebuild if the graph has changed and `kept` is half of `max_age` seconds old.

        Do nothing if the cache is kept in a file: it then serves a single command, which would end before the build
        does.
        """
        if self._path or time.time() - kept.taken < max_age / 2 or self._builder.seconds_running is not None:
            return
        if self._builder.has_rested(1) and self._live.db.current_bookmark() != kept.bookmark:
            self._builder.start(partial(self._build, (), with_fits=True))

    def _wait_briefly(self, kept: _KeptSnapshot, called: float) -> bool:
        """Start rebuilding the outdated snapshot `kept`, and return whether the new one was ready in time.

        It waits only if the build should end within a quarter of the caller's timeout. If the last build was slow, the
        next starts only after a pause, or if `kept` was over a minute old at `called`, the request's `time.time`
        moment.
        """
        builder, build = self._builder, partial(self._build, (), with_fits=True)
        seconds_running = builder.seconds_running
        is_quick = builder.last_seconds <= _QUICK_BUILD_SECONDS
        is_due = is_quick or builder.has_rested(_SERVER_REST_FACTOR) or called - kept.taken > _SERVER_AGE
        if seconds_running is None and not is_due:
            return False
        deadline = current_deadline()
        until = deadline.start + _SERVER_WAIT_SHARE * deadline.seconds if deadline else math.inf
        expected_end = time.monotonic() + builder.last_seconds - (seconds_running or 0)
        if max(expected_end, time.monotonic()) > until:
            builder.start(build)
            return False
        try:
            return builder.run(build, until)
        except Refused:  # as when a node is deleted while it is being read
            return False

    def _wait_for_build(self, properties: Sequence[str]) -> None:
        """Wait for the snapshot build that is under way, or for a new one with these node properties.

        Raise `SnapshotNotReady` if the caller's time runs out first.
        """
        deadline = current_deadline()
        until = deadline.patience_end if deadline else math.inf
        try:
            if self._builder.run(partial(self._build, properties), until):
                return
        except OutOfTime:
            if self._builder.seconds_running is None:  # the time was up before a build could start
                raise
        assert deadline is not None
        raise SnapshotNotReady(self._not_ready_message(deadline.seconds))

    def _not_ready_message(self, timeout: float) -> str:
        """Return the message for a call whose `timeout` was too short for a snapshot to be built."""
        message = f"The snapshot that this needs was not ready within the timeout of {timeout:g} s. "
        if self._path:
            return message + "Run the command once with more time: the snapshot is then kept for the next."
        message += "It is still being built, so ask again shortly."
        if self._kept:
            message += " On a database that keeps changing, allow an older one with max_age."
        if self._builder.last_error:
            message += f" The attempt before failed: {self._builder.last_error}"
        return message

    def _build(self, properties: Sequence[str], *, with_fits: bool = False) -> None:
        """Take a new snapshot and cache it. It includes these node properties and those of the previous snapshot.

        `with_fits` first rebuilds the previous snapshot's models of `auto`, for builds that no caller has to wait for.
        """
        db = self._live.db
        taken = time.time()
        _, run = read_state_and_run(db)
        bookmark = db.bookmark
        carried = self._kept.engine.index.properties if self._kept else ()
        index = capture(self._live, Settings(), sorted({*properties, *self._existing(carried)}))
        engine = MemoryEngine(index)
        if self._kept:
            inherit_weights(self._kept.engine.index, index)
            if with_fits:
                rebuild_models(self._kept.engine, engine)
        self._kept = _KeptSnapshot(engine, bookmark, taken, run, len(index.fits))
        if self._path:
            _save_kept(self._kept, self._path)


def _load_kept(path: Path | None) -> _KeptSnapshot | None:
    """Open the snapshot that an earlier process kept in a file. Return None if there is none, or it is of no use."""
    if path is None or not path.exists():
        return None
    try:
        index, origin = file.load(path)
    except HetFSError as error:
        log.debug("the kept snapshot is of no use: %s", error)
        return None
    if not isinstance(origin, dict):
        return None
    return _KeptSnapshot(
        MemoryEngine(index), origin.get("bookmark"), origin["taken"], origin.get("run"), len(index.fits)
    )


def _save_kept(kept: _KeptSnapshot, path: Path) -> None:
    """Save a snapshot for the next process, with when and at which commit it was taken. Warn if that fails."""
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        file.save(kept.engine.index, path, {"bookmark": kept.bookmark, "taken": kept.taken, "run": kept.run})
    except (HetFSError, OSError) as error:
        warn(f"The snapshot could not be kept for the next command. {error}")
