"""Reading a live database into the arrays of a snapshot."""

import logging
import os
import threading
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..engines.live import LiveGraph
from ..engines.memory.engine import MemoryEngine
from ..engines.memory.index import file
from ..engines.memory.index.arrays import Index, build_index
from ..errors import HetFSError, warn
from ..model.schema import Catalog
from ..model.settings import Settings
from ..model.terms import TERM
from ..store.connection import Connection
from ..store.expressions import in_scope
from ..store.reading.lookup import has_property, require_property
from ..store.reading.properties import sample_property_names
from ..store.reading.whole import Weighed, read_stored, read_unweighed
from ..store.state.meta import Meta, read_meta
from ..store.state.profiles import read_profiles
from ..support.deadline import holding, in_time
from ..support.progress import track
from ..weights.estimates import with_estimates
from .prepare import checked, weighed

log = logging.getLogger(__name__)

USER_NODE = f"(x WHERE {in_scope('x', ())} OR x:{TERM})"  # a pattern for every node but HetFS's bookkeeping


def capture(live: LiveGraph, given: Settings, properties: Sequence[str]) -> Index:
    """Read the whole graph into a snapshot's index, with the node `properties` that filters may use.

    It takes the stored weights if they are complete and no settings are `given`, and else computes weights itself.
    """
    db = live.db
    meta = read_meta(db)
    for name in properties:
        require_property(db, USER_NODE, "node", name)
    stored = None
    if meta.state == "ready" and given == Settings():
        graph, weights, catalog = read_stored(db, live.current(), properties)
        stored = graph, with_estimates(graph, weights), catalog
        meta_after = read_meta(db)
        if meta_after.state != "ready" or meta_after.generation != meta.generation:  # a prepare wrote during the read
            stored = None
            meta = meta_after
    if meta.state == "loading":
        warn("A load is under way or was cut short, so data may be missing. Let it finish, or run it again.")
    graph, weights, catalog = stored or _read_and_weigh(db, meta, given, properties)
    if not len(graph):
        raise HetFSError("This database is empty, so there is nothing to take a snapshot of. Load some data first.")
    with track("Building the snapshot"):
        index = build_index(graph, weights, catalog)
    return replace(index, profiles=read_profiles(db)[0], property_names=sample_property_names(db, graph))


def _read_and_weigh(db: Connection, meta: Meta, given: Settings, properties: Sequence[str]) -> Weighed:
    """Read the graph without its stored weights, and compute weights in memory as `prepare` would."""
    settings = meta.settings.merged(checked(db, given))
    graph, naming = read_unweighed(db, meta, settings, properties)
    content, weights = weighed(graph, settings, meta)
    keys = {**naming.keys, TERM: "name"} if content.terms else naming.keys
    catalog = Catalog(
        content.graph.schema(), weights.figures, keys, frozenset(meta.written), naming.names, chosen=settings.chosen
    )
    return content.graph, weights, catalog


class Keeper:
    """An index that is renewed after any commit. `path` keeps it between processes."""

    def __init__(self, live: LiveGraph, path: Path | None = None) -> None:
        self._live, self._path = live, path
        self._locks: dict[int, threading.Lock] = defaultdict(threading.Lock)  # a fork may copy one that is held
        self._kept: tuple[MemoryEngine, Any] | None = None

    def current(
        self,
        properties: Sequence[str] = (),
        max_age: float | None = None,
        *,
        refresh: bool = False,
        same_weights: bool = False,
    ) -> MemoryEngine:
        """With `max_age`, one that was taken at most so many seconds ago will do, whatever happened since.

        With `same_weights`, a load, a prepare or a refresh ends that time.
        """
        with holding(self._locks[os.getpid()]):
            db, now = self._live.db, time.time()
            kept = None if refresh else self._kept or _opened(self._path)
            carried = set(kept[0].index.properties) if kept else set()
            origin = kept[1] if kept and isinstance(kept[1], dict) and carried.issuperset(properties) else {}
            young = bool(origin and max_age and 0 <= now - origin["taken"] <= max_age)
            if kept and young and (not same_weights or origin.get("run") == self._live.current().meta.run):
                self._kept = kept
                return kept[0]
            meta, bookmark = read_meta(db), db.bookmark
            if kept is None or bookmark is None or origin.get("bookmark") != bookmark:
                needed = {*properties, *(name for name in carried if has_property(db, "(x)", name))}
                index = in_time(lambda: capture(self._live, Settings(), sorted(needed)))
                kept = MemoryEngine(index), {"bookmark": bookmark, "taken": now, "run": meta.run}
                if self._path:
                    _keep(index, self._path, kept[1])
            elif meta.state == "ready":
                self._live.current()  # for its warning
            self._kept = kept
            return kept[0]


def _opened(path: Path | None) -> tuple[MemoryEngine, Any] | None:
    if path is None or not path.exists():
        return None
    try:
        index, origin = file.load(path)
    except HetFSError as error:
        log.debug("the kept snapshot is of no use: %s", error)
        return None
    return MemoryEngine(index), origin


def _keep(index: Index, path: Path, origin: Any) -> None:
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        file.save(index, path, origin)
    except (HetFSError, OSError) as error:
        warn(f"The snapshot could not be kept for the next command. {error}")
