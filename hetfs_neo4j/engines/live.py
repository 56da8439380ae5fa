"""Keeps an engine's catalog in step with a database that others may change.

There are three levels of checking, each dearer and rarer than the one before:

1. While a read's bookmark stays the same, nothing was committed, and nothing is checked.
2. After a commit, one small query reads a *stamp*: the revision of HetFS's bookkeeping, and the database's counts. If
   that differs, the counts and keys are read again.
3. If counts have changed, relationships are scanned, to learn whether a type now joins other labels.

Concurrent callers share the checks of level 2 and the scans of level 3, and a scan holds no lock.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pkgutil import resolve_name
from typing import Any, NamedTuple, TypeVar

from ..errors import HetFSError, warn
from ..model.parser import DeadEnd
from ..model.schema import Catalog
from ..store.connection import Connection
from ..store.state.catalog import (
    KnownLinks,
    LiveCatalog,
    Stamp,
    counts_are_scans,
    read_catalog,
    read_revision,
    read_stamp,
    scan_links,
)
from ..store.state.meta import read_meta
from ..support.deadline import OutOfTime
from ..support.shared_work import BackgroundTask, SharedCheck, outdated_allowed
from . import LIVE
from .base import Engine, LiveEngine
from .names.live import LiveNameCache
from .names.search import set_name_search
from .plugin.presence import has_plugin

T = TypeVar("T")

_SLOW_STAMP_SECONDS = 0.02
_SLOW_SCAN_SECONDS = 0.5
_SERVER_SLOW_SCAN_SECONDS = 0.1
_REST_FACTOR = 20  # after a slow stamp or scan, the next waits so many times its length
_SERVER_SCAN_WAIT = 1.0  # seconds into a scan after which a server's requests go on without its result


class _CatalogState(NamedTuple):
    """A catalog, the engine that uses it, and the stamp and bookmark at which it was last found to be current."""

    live: LiveCatalog
    engine: LiveEngine
    stamp: Stamp
    bookmark: str | None


class LiveGraph:
    """A live database as the queries see it: an engine with a current catalog. Threads and forks may share it."""

    def __init__(self, db: Connection, engine: str | None = "cypher") -> None:
        """Wrap a connection, and read nothing until the first query.

        `engine` is a name in `engines.LIVE`. With None, the first query uses the plugin if the server has it.
        """
        self.db = db
        self.engine_name = engine
        self._tasks: list[BackgroundTask] = []
        self._state: _CatalogState | None = None
        self._stamp_check = SharedCheck()
        self._no_counting_until = 0.0
        self._links: KnownLinks | None = None
        self._link_scan = self.new_task("hetfs-links")
        self._fully_scanned_at: str | None = None  # the bookmark at the last scan of all relationships
        self._confirmed_facts: tuple[str, LiveEngine] | None = None  # that engine's catalog is newer than the facts
        self._warned_about: tuple[str | None, str | None] | None = None
        self._names = LiveNameCache(db, self.new_task("hetfs-names"), plugin=engine != "cypher")

    def new_task(self, thread_name: str) -> BackgroundTask:
        """Return a new background task that `close` cancels."""
        task = BackgroundTask(thread_name)
        self._tasks.append(task)
        return task

    def close(self) -> None:
        """Cancel the background work on this database. The connection stays open."""
        for task in self._tasks:
            task.cancel()

    def answer(self, question: Callable[[Engine], T], *, fresh: bool = False) -> T:
        """Return `question(engine)`, and call it a second time if the engine's catalog proves out of date.

        With `fresh`, the catalog is checked before the call and not after it. A question that reads nothing from the
        database needs that, because it would not notice a commit.
        """
        state = self._state if self._state and not fresh else self._current_state()
        try:
            result = question(state.engine)
        except HetFSError as error:  # the cause may be the catalog, as with a path over a label that is new
            if error.__cause__ is not None or isinstance(error, OutOfTime):
                raise
            current = self._current_state(scan_everything=isinstance(error, DeadEnd))
            if _answer_alike(current.live.catalog, state.live.catalog):
                raise
            return question(current.engine)
        current = state if fresh else self._state_after_read(state)
        return result if _answer_alike(current.live.catalog, state.live.catalog) else question(current.engine)

    def current(self) -> LiveCatalog:
        """Return the database's up-to-date catalog: its schema and contributions.

        If the graph has changed since it was prepared, warn once for each set of stored weights.
        """
        return self._current_state().live

    def _state_after_read(self, state: _CatalogState) -> _CatalogState:
        """Return the up-to-date catalog and engine, after this thread has run a query with `state`.

        `state` is returned without asking the database if that query saw no new commit, and after one quick check if
        the plugin's hash of the schema is unchanged.
        """
        if self._is_scan_due(state.live):
            return self._current_state()
        if state.bookmark is not None and state.bookmark == self.db.bookmark:
            return state
        facts = state.engine.facts()  # the plugin's digest of all that a catalog depends on
        if (facts, state.engine) == self._confirmed_facts:
            if self._state is state:
                self._state = state._replace(bookmark=self.db.bookmark)
            return state
        current = self._current_state()
        self._confirmed_facts = (facts, current.engine) if facts and not current.live.needs_scan else None
        return current

    def _current_state(self, *, scan_everything: bool = False) -> _CatalogState:
        """Return the up-to-date catalog and engine, and warn once if the stored weights are outdated.

        If a relationship type may now join other labels, relationships are scanned first. `scan_everything` scans them
        all, unless that was done since the last commit.
        """
        state = self._checked_state()
        if scan_everything and (state.bookmark is None or state.bookmark != self._fully_scanned_at):
            state = self._scanned_state(state, everything=True)
        elif self._is_scan_due(state.live):
            state = self._scanned_state(state, everything=False)
        meta = state.live.meta
        if state.live.warning and self._warned_about != (meta.generation, meta.state):
            self._warned_about = (meta.generation, meta.state)
            warn(state.live.warning)
        return state

    def _is_scan_due(self, live: LiveCatalog) -> bool:
        """Return whether to scan relationships now, to learn which labels each type joins.

        After a slow scan the next one is put off for a while, unless a new label or type has appeared.
        """
        if not live.needs_scan:
            return False
        if live.has_unseen_names:
            return True
        slow = _SERVER_SLOW_SCAN_SECONDS if outdated_allowed() else _SLOW_SCAN_SECONDS
        return self._link_scan.last_seconds <= slow or self._link_scan.has_rested(_REST_FACTOR)

    def _scanned_state(self, state: _CatalogState, *, everything: bool) -> _CatalogState:
        """Scan relationships to learn which labels each type joins, and return the updated state.

        `everything` asks for a scan of all relationships. A caller that accepts outdated answers, such as the HTTP
        server, waits only for a quick scan, and otherwise gets `state` back.
        """

        def scan() -> None:
            """Scan the relationships, and leave the result in `_links` for `_check_stamp` to pick up."""
            self._links = scan_links(self.db, state.live, everything=everything)
            if everything:
                self._fully_scanned_at = state.bookmark

        seconds_running = self._link_scan.seconds_running
        if outdated_allowed():
            if self._link_scan.last_seconds > _SERVER_SCAN_WAIT and not (everything or state.live.has_unseen_names):
                self._link_scan.start(scan)
                return state
            if not self._link_scan.run(scan, time.monotonic() + _SERVER_SCAN_WAIT - (seconds_running or 0)):
                return state
        else:
            if seconds_running is not None:  # another caller's scan, which may have begun before the last commit
                self._link_scan.run(scan)
            self._link_scan.run(scan)
        return self._checked_state()

    def _checked_state(self) -> _CatalogState:
        """Check whether the database has changed, and return the catalog and engine that then apply.

        Threads share a check, but only one that began after this call did.
        """
        self._stamp_check.run(self._check_stamp)
        assert self._state is not None
        return self._state

    def _check_stamp(self) -> None:
        """Update the cached catalog and engine if the database's revision or counts (its stamp) have changed.

        They are also updated if a scan of relationships has ended since the last check.
        """
        state, links = self._state, self._links
        stamp, bookmark = self._read_stamp(state)
        if state and stamp == state.stamp and links is state.live.links:
            self._state = state._replace(bookmark=bookmark)
            return
        meta = state.live.meta if state and stamp.revision == state.stamp.revision else read_meta(self.db)
        try:
            live = read_catalog(self.db, meta, links)
        except HetFSError as error:
            if not isinstance(error, OutOfTime):  # the database may have lost its weights: answer from no old catalog
                self._state = None
            raise
        if self._links is links:
            self._links = live.links
        if state and vars(live.catalog) == vars(state.live.catalog):  # keep the engine, with its compiled queries
            self._state = _CatalogState(replace(live, catalog=state.live.catalog), state.engine, stamp, bookmark)
        else:
            engine = self._engine_class(self.db, live.catalog)
            set_name_search(engine, self._names.search)
            self._state = _CatalogState(live, engine, stamp, bookmark)

    def _read_stamp(self, state: _CatalogState | None) -> tuple[Stamp, str | None]:
        """Read the database's revision and counts (its stamp), and return them with the read's bookmark.

        If Neo4j has to scan in order to count for this user, the counts are read only now and then. In between, the
        stamp repeats the counts of `state`, and the bookmark is None.
        """
        start = time.monotonic()
        if state and start < self._no_counting_until:
            return Stamp(read_revision(self.db), state.stamp.counts), None
        stamp = read_stamp(self.db, list(state.live.counts.labels) if state else [])
        bookmark = self.db.bookmark
        seconds = time.monotonic() - start
        if seconds > _SLOW_STAMP_SECONDS and self._counts_are_scans:
            self._no_counting_until = time.monotonic() + _REST_FACTOR * seconds
        return stamp, bookmark

    @cached_property
    def _engine_class(self) -> Callable[[Connection, Catalog], LiveEngine]:
        """The engine class that `engine_name` names; by default the plugin's if the server has it, else Cypher's."""
        name = self.engine_name or ("plugin" if has_plugin(self.db, insist=False) else "cypher")
        return resolve_name(LIVE[name])  # type: ignore[no-any-return]

    @cached_property
    def _counts_are_scans(self) -> bool:
        """Whether Neo4j has to scan the graph to count nodes and relationships for this user."""
        return counts_are_scans(self.db)


def _answer_alike(first: Catalog, second: Catalog) -> bool:
    """Return whether every question has the same answer with both catalogs, which may differ in their counts."""
    return first is second or _without_counts(first) == _without_counts(second)


def _without_counts(catalog: Catalog) -> dict[str, Any]:
    """Return a catalog's fields for comparison, without the numbers of nodes and relationships."""
    contributions = {kind: relation.mu for kind, relation in catalog.relations.items()}
    return vars(catalog) | {"schema": (catalog.schema.labels.keys(), catalog.schema.links), "relations": contributions}
