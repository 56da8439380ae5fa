"""The name search of a live database, whose index has to follow the commits."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Any

from ...model.arrays import Ints
from ...model.nodes import Node
from ...model.schema import Catalog
from ...store.connection import Connection
from ...store.ids import prefixes
from ...store.reading import lookup, names
from ...store.reading.changes import Changes
from ...support.shared_work import BackgroundTask, SharedCheck, outdated_allowed
from ..base import Engine
from .index import NameIndex
from .search import MOST_INDEXED_TEXTS, NEIGHBOURS_COMPARED, IndexScope, exactly_equal, search_text, sendable

_SMALL_INDEX = 5_000  # nodes; a search waits for an outdated index of up to this size to be rebuilt
_LARGE_PATCH = 2_000  # nodes; an index with more changes than this is rebuilt in the background
_MOST_REREAD = 20_000  # nodes; if commits touched more, the index is rebuilt and not patched
_JOURNAL_ATTEMPTS = 4
_REST_FACTOR = 5  # rebuilds in the background are so many times their own length apart


@dataclass
class _FollowedIndex:
    """A name index, and what is needed to keep it current. Only one thread at a time changes it."""

    index: NameIndex
    scope: IndexScope
    naming: Any  # the `_naming_rules` by which the keys and names were read
    changes: Changes
    id_prefix: str  # turns a node id that `changes` reports into an element id
    bookmark: str | None  # the index holds every commit up to this one
    unread_ids: frozenset[int] = frozenset()  # nodes that were reported as touched, and have not been read again
    outdated: bool = False  # whether there were changes that only a rebuild can bring in


class LiveNameCache:
    """The name index of one connection. It is read with that connection's rights, and no other connection shares it."""

    def __init__(self, db: Connection, builder: BackgroundTask, *, plugin: bool) -> None:
        """Create an empty cache, whose index the task `builder` will build on first use.

        With `plugin`, the server's plugin is asked which nodes have changed, if the server has one.
        """
        self._db = db
        self._builder = builder
        self._plugin = plugin
        self._catching_up = SharedCheck()
        self._followed: _FollowedIndex | None = None

    def search(self, engine: Engine) -> "LiveNameSearch":
        """Return a name search that uses this cache, for one call."""
        return LiveNameSearch(self._db, engine, self)

    def covers(self, labels: Sequence[str]) -> bool:
        """Return whether an index of the nodes with these labels has been built."""
        return self._followed is not None and self._followed.scope.covers(labels)

    def updated_index(self, catalog: Catalog, labels: Sequence[str], *, may_rebuild: bool) -> tuple[NameIndex, bool]:
        """Return a name index that covers the labels, and whether it holds every commit so far.

        The index is built if there is none, and patched with recent commits. If patching is not enough and
        `may_rebuild` is set, it is rebuilt: a small one at once, and a large one in the background.
        """
        rebuild = partial(self._build, catalog, labels)
        while not self.covers(labels):
            self._builder.run(rebuild)
        followed = self._caught_up(catalog)
        if may_rebuild and followed.outdated and len(followed.index) <= _SMALL_INDEX:
            if self._builder.seconds_running is not None:  # that run may have begun before the last commit
                self._builder.run(rebuild)
            self._builder.run(rebuild)
            assert self._followed is not None
            return self._followed.index, self._followed is not followed
        is_due = followed.outdated or followed.index.patch_size > _LARGE_PATCH
        if may_rebuild and is_due and self._builder.has_rested(_REST_FACTOR):
            self._builder.start(rebuild)
        return followed.index, not followed.outdated

    def _build(self, catalog: Catalog, labels: Sequence[str]) -> None:
        """Read all names again, and replace the index with one that also covers the labels."""
        scope = self._followed.scope if self._followed else IndexScope()
        if not scope.covers(labels):
            scope = scope.widened(labels, catalog.schema)
        bookmark = self._db.current_bookmark()
        changes = Changes(self._db, plugin=self._plugin)
        changes.touched()  # from here on it follows the commits, so that those made during the read are patched in
        id_prefix = prefixes(self._db)["node_prefix"]
        index = NameIndex(names.read_names(self._db, catalog, scope.labels))
        self._followed = _FollowedIndex(index, scope, _naming_rules(catalog), changes, id_prefix, bookmark)

    def _caught_up(self, catalog: Catalog) -> _FollowedIndex:
        """Patch the index with the commits since it was last used, or mark it as outdated, and return it."""
        while True:
            followed = self._followed
            assert followed is not None
            if followed.naming != _naming_rules(catalog):
                followed.outdated = True
            if not followed.outdated:
                bookmark = self._db.current_bookmark()
                if bookmark is None or bookmark != followed.bookmark:
                    self._catching_up.run(partial(self._patch, catalog, bookmark))
            if followed is self._followed:  # else a rebuild has just ended, and its index needs the same
                return followed

    def _patch(self, catalog: Catalog, bookmark: str | None) -> None:
        """Bring the name index up to `bookmark` by reading again the nodes that commits have touched.

        If those nodes are unknown or too many, the index is marked as outdated instead.
        """
        followed = self._followed
        assert followed is not None
        touched = _touched_nodes(followed)
        if touched is None or not followed.id_prefix or len(touched) + followed.index.patch_size > _MOST_REREAD:
            followed.outdated = True
            return
        followed.unread_ids |= set(touched.tolist())  # they are reported only once, and the next read may time out
        element_ids = [f"{followed.id_prefix}{node_id}" for node_id in followed.unread_ids]
        if element_ids:
            nodes = names.read_names(self._db, catalog, followed.scope.labels, among=element_ids)
            followed.index = followed.index.patched(dict.fromkeys(element_ids) | {node.id: node for node in nodes})
        followed.unread_ids = frozenset()
        followed.bookmark = bookmark


class LiveNameSearch:
    """The `NameSearch` of a live database.

    The index only proposes nodes. Each is read again before it is returned, so no result is deleted, renamed or hidden
    from the connection's role. While the index is outdated, a scan in the server adds the nodes that it may lack.
    """

    def __init__(self, db: Connection, engine: Engine, cache: LiveNameCache) -> None:
        """Set up one call's search for nodes by key or name in `db`, using the name index in `cache`."""
        self._db = db
        self._engine = engine
        self._catalog = engine.catalog
        self._cache = cache
        self._current_index: NameIndex | None = None  # one that this call has found to be current, for all labels

    def exact(self, texts: Sequence[str], labels: Sequence[str]) -> list[Node]:
        """Return the nodes with any of the labels whose key, name or element id is one of the texts.

        It seeks the keys in Neo4j first. It looks up the other texts in the name index, or scans for them if that is
        outdated.
        """
        texts = sendable(texts)
        if not texts:
            return []
        if len(texts) > MOST_INDEXED_TEXTS or not self._cache.covers(labels):
            return list(self._engine.lookup(texts, labels))
        by_key = [] if self._current_index else lookup.seek_keys(self._db, self._catalog, texts, labels)
        other_texts = sorted(set(texts) - {node.key for node in by_key})
        if not other_texts:
            return by_key
        index, is_current = self._index(labels, may_rebuild=False)
        if is_current:
            others = self._reread(exactly_equal(index.loosely_equal(other_texts, labels), other_texts), labels)
        else:
            others = lookup.scan_for_texts(self._db, self._catalog, other_texts, labels)
        return list(dict.fromkeys(by_key + others))

    def loose(self, texts: Sequence[str], labels: Sequence[str]) -> list[Node]:
        """Return the nodes whose key or name equals one of the texts if case and accents are ignored."""
        texts = sendable(texts)
        index, is_current = self._index(labels, may_rebuild=True)
        nodes = self._reread(index.loosely_equal(texts, labels), labels)
        if not is_current:
            nodes += names.scan_ignoring_case(self._db, self._catalog, texts, labels)
        return list(dict.fromkeys(nodes))

    def find(self, text: str, labels: Sequence[str], most: int) -> list[Node]:
        """Return up to `most` nodes whose key or name is, holds or resembles the text, best first."""
        searched = search_text(text)
        index, is_current = self._index(labels, may_rebuild=True)
        proposed = index.find(searched, labels, most)
        nodes = self._reread(proposed, labels)
        if not is_current and not outdated_allowed():
            nodes += names.scan_for_part(self._db, self._catalog, searched.text, labels, most)
        return nodes if nodes == proposed else searched.best_matches(nodes, most)

    def neighbours(self, nodes: Sequence[Node], most: int) -> list[list[Node]]:
        """Return up to `most` neighbours of each node, the most central first, leaving out term nodes."""
        return names.central_neighbours(self._db, self._catalog, nodes, most, NEIGHBOURS_COMPARED)

    def _index(self, labels: Sequence[str], *, may_rebuild: bool) -> tuple[NameIndex, bool]:
        """Return a name index that covers the labels, and whether it holds every commit so far.

        An index of all nodes that proves current is reused for the rest of this search, with no further check.
        """
        if self._current_index:
            return self._current_index, True
        covers_everything = self._cache.covers([])
        index, is_current = self._cache.updated_index(self._catalog, labels, may_rebuild=may_rebuild)
        if is_current and covers_everything:
            self._current_index = index
        return index, is_current

    def _reread(self, nodes: Sequence[Node], labels: Sequence[str]) -> list[Node]:
        """Return the nodes as the database has them now, without those that are gone or have lost the labels."""
        return names.read_nodes_by_id(self._db, self._catalog, [node.id for node in nodes], labels) if nodes else []


def _touched_nodes(followed: _FollowedIndex) -> Ints | None:
    """Return the ids of the nodes that commits have touched since the last call, or None if that is unknown.

    The plugin also says "unknown" while a slow commit is under way. A rebuild is dear, so it is asked again, from the
    same position in its journal.
    """
    for _ in range(_JOURNAL_ATTEMPTS if followed.changes.plugin else 1):
        changes = copy(followed.changes)
        touched = changes.touched()
        if touched is not None:
            followed.changes = changes
            return touched
    return None


def _naming_rules(catalog: Catalog) -> Any:
    """Return the parts of a catalog that decide which nodes an index holds, and their keys and names."""
    return dict(catalog.keys), list(catalog.names.items()), catalog.chosen[0]
