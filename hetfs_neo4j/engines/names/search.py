"""Searching an engine's nodes by name, with an index that is built on first need and then kept."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Protocol
from weakref import WeakKeyDictionary

from ...model.nodes import Node
from ...model.schema import Schema
from ...model.terms import TERM
from ...support.shared_work import BackgroundTask
from ..base import Engine
from .index import NameIndex
from .matching import SearchText, can_be_sent

_ALWAYS_WHOLE = 50_000  # nodes; a graph of up to this size is indexed whole, whichever labels are searched
_WHOLE_FROM_SHARE = 0.2  # a larger graph is indexed whole if the searched labels have this share of its nodes
MOST_INDEXED_TEXTS = 1000  # for a longer list of texts, the engine's own lookup is quicker
NEIGHBOURS_COMPARED = 30  # of a hub, only so many neighbours are read to choose the most central


@dataclass(frozen=True)
class IndexScope:
    """Which nodes an index holds: those with any of `labels`, or with None all nodes, even those with no label."""

    labels: frozenset[str] | None = frozenset()

    def covers(self, labels: Sequence[str]) -> bool:
        """Return whether the name index holds every node that has any of `labels`.

        An empty list asks about the nodes that have no label.
        """
        return self.labels is None or (bool(labels) and self.labels.issuperset(labels))

    def widened(self, labels: Sequence[str], schema: Schema) -> "IndexScope":
        """Return the scope for a name index that holds the nodes with `labels` as well as the present ones.

        It is the whole graph, unless the graph is large and these nodes are a small part of it.
        """
        if self.labels is None or not labels:
            return IndexScope(None)
        wider = self.labels.union(labels)
        all_nodes = sum(schema.labels.values())
        nodes_in_scope = sum(schema.labels.get(label, 0) for label in wider)
        is_whole = all_nodes <= _ALWAYS_WHOLE or nodes_in_scope >= _WHOLE_FROM_SHARE * all_nodes
        return IndexScope(None if is_whole else wider)


class NameSearch(Protocol):
    """The name searches of one call. Get one from `name_search`.

    Each method looks at the nodes with any of `labels`, and an empty list stands for the nodes with no label.
    """

    def exact(self, texts: Sequence[str], labels: Sequence[str]) -> list[Node]:
        """Return the nodes whose key, name or element id is one of the texts. This builds no index."""

    def loose(self, texts: Sequence[str], labels: Sequence[str]) -> list[Node]:
        """Return the nodes whose key or name equals one of the texts if case and accents are ignored."""

    def find(self, text: str, labels: Sequence[str], most: int) -> list[Node]:
        """Return up to `most` nodes whose key or name is, holds or resembles the text, best first."""

    def neighbours(self, nodes: Sequence[Node], most: int) -> list[list[Node]]:
        """Return up to `most` neighbours of each node, the most central first, by which to tell namesakes apart."""


class SnapshotNameSearch:
    """The `NameSearch` of an engine whose graph never changes."""

    def __init__(self, engine: Engine, cache: "SnapshotNameCache") -> None:
        """Search the nodes of `engine`, using the name index that `cache` keeps between calls."""
        self._engine = engine
        self._cache = cache

    def exact(self, texts: Sequence[str], labels: Sequence[str]) -> list[Node]:
        """Return the nodes whose key, name or element id is one of the texts, from the index if there is one."""
        texts = sendable(texts)
        if not texts:
            return []
        if len(texts) > MOST_INDEXED_TEXTS or not self._cache.scope.covers(labels):
            return list(self._engine.lookup(texts, labels))
        return exactly_equal(self.loose(texts, labels), texts)

    def loose(self, texts: Sequence[str], labels: Sequence[str]) -> list[Node]:
        """Return the nodes whose key or name equals one of the texts if case and accents are ignored."""
        return self._cache.index(self._engine, labels).loosely_equal(sendable(texts), labels)

    def find(self, text: str, labels: Sequence[str], most: int) -> list[Node]:
        """Return up to `most` nodes whose key or name is, holds or resembles the text, best first."""
        return self._cache.index(self._engine, labels).find(search_text(text), labels, most)

    def neighbours(self, nodes: Sequence[Node], most: int) -> list[list[Node]]:
        """Return up to `most` neighbours of each node, the most central first, leaving out term nodes."""
        schema = self._engine.catalog.schema
        neighbour_ids: dict[int, list[int]] = {node.id: [] for node in nodes}
        for label in sorted({label for node in nodes for label in node.labels}):
            ids = [node.id for node in nodes if label in node.labels]
            for step in schema.steps_from(label):
                if step.labels != (TERM,):
                    for near, far, _ in self._engine.expand(ids, step, None):
                        neighbour_ids[near].append(far)
        neighbours = []
        for node in nodes:
            sample = list(dict.fromkeys(neighbour_ids[node.id]))[:NEIGHBOURS_COMPARED]
            weighed = sorted(self._engine.weighed(sample, []), key=lambda each: (-each.centrality, each.node.key))
            neighbours.append([each.node for each in weighed[:most]])
        return neighbours


class SnapshotNameCache:
    """The name index of a snapshot. It holds no reference to the engine, so that both are freed together."""

    def __init__(self) -> None:
        """Start with an empty name index, which is built when a search first needs it."""
        self.scope = IndexScope()
        self._index = NameIndex(())
        self._builder = BackgroundTask("hetfs-names")

    def index(self, engine: Engine, labels: Sequence[str]) -> NameIndex:
        """Return an index that covers the labels, after waiting for it to be built if there is none."""
        while not self.scope.covers(labels):
            self._builder.run(partial(self._build, engine, labels))
        return self._index

    def _build(self, engine: Engine, labels: Sequence[str]) -> None:
        """Rebuild the index of node names so that it also holds the nodes with `labels`."""
        schema = engine.catalog.schema
        scope = self.scope.widened(labels, schema)
        if scope.labels is not None:
            nodes = engine.directory(sorted(scope.labels))
        elif schema.labels:
            nodes = chain(engine.directory(list(schema.labels)), engine.directory([]))
        else:
            nodes = engine.directory([])
        self._index = NameIndex(nodes)
        self.scope = scope  # only after the index, because readers look at the scope first


_search_makers: "WeakKeyDictionary[Engine, Callable[[Engine], NameSearch]]" = WeakKeyDictionary()


def name_search(engine: Engine) -> NameSearch:
    """Return a `NameSearch`, which finds the engine's nodes by key or name, for use during one API call.

    All searches of one graph share their index.
    """
    make_search = _search_makers.get(engine)
    if make_search is None:
        make_search = _search_makers.setdefault(engine, partial(SnapshotNameSearch, cache=SnapshotNameCache()))
    return make_search(engine)


def set_name_search(engine: Engine, make_search: Callable[[Engine], NameSearch]) -> None:
    """Register the function by which `name_search` makes a name search for this engine.

    An engine with none registered gets a `SnapshotNameSearch`, which assumes that the graph never changes.
    """
    _search_makers[engine] = make_search


def sendable(texts: Iterable[str]) -> list[str]:
    """Return the texts that are valid Unicode. The others cannot be any node's key or name."""
    return list(filter(can_be_sent, texts))


def search_text(text: str) -> SearchText:
    """Prepare a text for searching, with a question mark for each character that is not valid Unicode."""
    return SearchText(text.encode(errors="replace").decode())


def exactly_equal(nodes: Iterable[Node], texts: Iterable[str]) -> list[Node]:
    """Return the nodes whose key, name or element id is exactly one of the texts."""
    asked = set(texts)
    return [node for node in nodes if not asked.isdisjoint((node.key, node.name, node.element_id))]
