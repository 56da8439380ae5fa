"""A staged data set as a graph with its weights, just as `prepare` would find it in a database of its own."""

import time
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...content import Content
from ...loading import LoadSummary, Staged
from ...loading.staging.keys import KeyValues
from ...loading.staging.property_file import NO_PROPERTIES
from ...loading.staging.spool import Link
from ...model.arrays import GraphArrays, Ints, Relationships, Weights, column
from ...model.blocks import Columns, LinkBlock, NodeBlock, as_columns
from ...model.schema import Labels
from ...model.settings import Settings
from ...model.terms import HAS_TERM, TERM, TFIDF
from ...store.connection import BATCH
from ...store.format import ABSENT, MUTUAL, WEIGHT
from ...store.reading.sources import warn_of_missing
from ...store.state.counts import Counts
from ...store.state.meta import Meta, load_mark
from ...store.writing.ingest import KeyedLabel
from ...store.writing.weights import node_values
from ..prepare import add_terms_and_weigh


class NewGraph:
    """The nodes, relationships, terms and weights that a first load writes, each computed when first needed.

    Nodes are numbered label by label, and the terms come last.
    """

    def __init__(self, staged: Staged) -> None:
        """Wrap a data set that has been read from its files and checked. No weights are computed yet."""
        self.staged = staged
        self._spool = staged.spool
        self.settings = Settings().merged(staged.settings)
        self.keyed = [KeyedLabel(label, str(name)) for label, name in staged.settings.keys.items()]
        self.seconds = 0.0  # how long computing the weights took

    @cached_property
    def is_plain(self) -> bool:
        """Whether the data can be written into an empty database directly, with weights computed beforehand.

        It cannot if a node has an additional label with its own key property, if two keys such as "1" and "1.0" are the
        same number, or if a relationship's weight was loaded as an ordinary property and so never validated.
        """
        spool = self._spool
        if any(further_label in self.settings.keys for _, further_label in spool.more_labels):
            return False
        for label in spool.numbered:
            keys = self.keys(label)
            if len(set(keys)) < len(keys):  # as numbers, "1" and "1.0" are one key
                return False
        return not any(map(self._has_other_weights, spool.links))

    @cached_property
    def content_and_weights(self) -> tuple[Content, Weights]:
        """The graph with a node added for each term (word) of its content, and that graph's weights.

        They are computed on first use, and the time that takes is stored in `self.seconds`.
        """
        began = time.monotonic()
        graph = self._arrays()
        for kind, relationships in graph.relations.items():
            warn_of_missing(kind, relationships, self.settings.weights.get(kind))
        content, weights = add_terms_and_weigh(graph, self.settings, Meta())
        content.graph.columns.clear()
        self.seconds = time.monotonic() - began
        return content, weights

    @cached_property
    def mark(self) -> dict[str, Any]:
        """The properties that mark the HetfsMeta bookkeeping node while this load is under way.

        They list the relationship types whose degrees are being stored, so that whoever finishes an interrupted load
        can remove those degrees.
        """
        kinds = sorted(self.content_and_weights[1].relations)
        return load_mark(self.settings, [self.staged.name]) | ({"degree_types": kinds} if kinds else {})

    @property
    def counts(self) -> Counts:
        """The number of nodes by label and of relationships by type.

        Term nodes (the words of the texts) and the relationships to them are not counted.
        """
        graph = self.content_and_weights[0].graph
        return Counts(
            {label: count for label, count in graph.schema().labels.items() if label != TERM},
            {kind: len(relationships.start) for kind, relationships in graph.relations.items() if kind != HAS_TERM},
        )

    @property
    def size(self) -> int:
        """The total number of nodes and relationships, including those added for the words of the texts."""
        graph = self.content_and_weights[0].graph
        return len(graph) + sum(len(relationships.start) for relationships in graph.relations.values())

    @property
    def summary(self) -> LoadSummary:
        """The load's report, in which every node and relationship counts as new."""
        return self.staged.summary(self._spool.findings.nodes, self._spool.findings.relationships)

    def keys(self, label: str) -> list[Any]:
        """Return the keys of a label's nodes as they will be stored: numbers if they are declared so, else text."""
        keys, declared = self._spool.keys(label), self._spool.numbered.get(label)
        return list(map(KeyValues((), declared), keys)) if declared else keys

    def nodes(self) -> Iterator[NodeBlock]:
        """Yield all nodes in blocks of one label, with their properties and weights.

        The term nodes (the words of the texts) come last.
        """
        content = self.content_and_weights[0]
        first = 0
        for label, name, _ in self.keyed:
            keys, staged = self.keys(label), self._spool.nodes(label)
            for at in range(0, len(keys), BATCH):
                columns = {name: keys[at : at + BATCH]} | as_columns([values for _, values in islice(staged, BATCH)])
                yield self._node_block(first + at, label, columns)
            first += len(keys)
        for at in range(0, len(content.terms), BATCH):
            yield self._node_block(first + at, TERM, {"name": content.terms[at : at + BATCH]})

    def links(self) -> Iterator[LinkBlock]:
        """Yield all relationships in blocks of one type, with their properties and weights.

        The relationships to term nodes (the words of the texts) come last.
        """
        relations = self.content_and_weights[0].graph.relations
        for kind, links in self._links_by_type.items():
            first = 0
            for link in links:
                pairs = self._spool.pairs(link)
                size = len(pairs.start)
                for at in range(0, size, BATCH):
                    rows = slice(at, min(at + BATCH, size))
                    if (pairs.properties_id[rows] != NO_PROPERTIES).any():
                        columns = as_columns(self._spool.values(link, rows))
                    else:
                        columns = {pairs.weight_name: pairs.weights[rows].tolist()} if pairs.weight_name else {}
                    yield self._link_block(kind, slice(first + at, first + rows.stop), columns)
                first += size
        if (terms := relations.get(HAS_TERM)) and terms.values is not None:
            for at in range(0, len(terms.start), BATCH):
                rows = slice(at, at + BATCH)
                yield self._link_block(HAS_TERM, rows, {TFIDF: terms.values[rows].tolist()})

    def _node_block(self, first: int, label: str, columns: Columns) -> NodeBlock:
        """Build a block of consecutive nodes of `label` to write, starting at the graph position `first`.

        `columns` holds their properties. Their weights and any further labels are added.
        """
        content, weights = self.content_and_weights
        nodes = range(first, first + len(next(iter(columns.values()))))
        for name, values in node_values(weights, np.array(nodes), ()).items():
            columns |= _optional_column(name, values, values != ABSENT)
        label_sets, set_of_node = content.graph.label_sets, content.graph.label_set[first : nodes.stop]
        sets_by_label: dict[str, list[int]] = defaultdict(list)
        for set_number in np.unique(set_of_node).tolist():
            for other in sorted(set(label_sets[set_number]) - {label}):
                sets_by_label[other].append(set_number)
        further = {
            other: np.flatnonzero(np.isin(set_of_node, set_numbers)) for other, set_numbers in sets_by_label.items()
        }
        return NodeBlock(nodes, label, further, columns)

    def _link_block(self, kind: str, rows: slice, columns: Columns) -> LinkBlock:
        """Build a block to write from the slice `rows` of the relationships of type `kind`.

        `columns` holds their properties, and their computed weights are added to it.
        """
        relationships, weights = (
            self.content_and_weights[0].graph.relations[kind],
            self.content_and_weights[1].relations[kind],
        )
        columns |= {WEIGHT: weights.weight[rows].tolist()} | _optional_column(
            MUTUAL, weights.mutual[rows], weights.mutual[rows]
        )
        return LinkBlock(kind, relationships.start[rows], relationships.end[rows], columns)

    @cached_property
    def _links_by_type(self) -> dict[str, list[Link]]:
        """The data set's non-empty groups of relationships, by type in sorted order.

        A group has the relationships of one type between one start label and one end label.
        """
        by_type = defaultdict(list)
        for link in self._spool.links:
            if len(self._spool.pairs(link).start):
                by_type[link.type].append(link)
        return dict(sorted(by_type.items()))

    def _has_other_weights(self, link: Link) -> bool:
        """Tell whether a relationship of `link` (a type between two labels) has an unvalidated weight.

        That happens when another entry of the mapping fills the weight property as an ordinary property.
        """
        pairs = self._spool.pairs(link)
        rows = np.flatnonzero(pairs.properties_id != NO_PROPERTIES) if pairs.weight_name else np.empty(0, int)
        rows = rows[np.isnan(pairs.weights[rows].astype(float))]
        parts = np.split(rows, range(BATCH, len(rows), BATCH))
        return any(pairs.weight_name in values for part in parts for values in self._spool.values(link, part))

    def _arrays(self) -> GraphArrays:
        """Build the graph's arrays from the staged data: labels, relationships, their weight values, and content."""
        spool = self._spool
        numbers = [spool.numbers(keyed.label) for keyed in self.keyed]
        size = sum(map(len, numbers))
        position = np.zeros(spool.size, np.int32)
        position[np.concatenate(numbers)] = np.arange(size)
        relations = {}
        for kind, links in self._links_by_type.items():
            pairs = [spool.pairs(link) for link in links]
            start = position[np.concatenate([group.start for group in pairs])]
            end = position[np.concatenate([group.end for group in pairs])]
            relations[kind] = Relationships(start, end, np.arange(len(start)))
            if kind in self.settings.weights:
                relations[kind].values = np.concatenate([group.weights.astype(float) for group in pairs])
        graph = GraphArrays(np.arange(size), *self._label_sets(), relations)
        for label, name in self.settings.content:
            texts = graph.columns[column(label, name)] = [""] * size
            is_key = name == self.settings.keys[label]
            given = self.keys(label) if is_key else (values.get(name, "") for _, values in spool.nodes(label))
            for at, text in zip(position[spool.numbers(label)].tolist(), given, strict=True):
                texts[at] = text
        return graph

    def _label_sets(self) -> tuple[list[Labels], Ints]:
        """Return the different sets of labels that nodes have, and for each node the index of its set."""
        set_numbers: dict[Labels, int] = {}
        parts = []
        for label, *_ in self.keyed:
            further: dict[str, list[str]] = defaultdict(list)
            for (first_label, other), members in self._spool.more_labels.items():
                if first_label == label:
                    for key in members:
                        further[key].append(other)
            if further:
                sets = (tuple(sorted([label, *further[key]])) for key in self._spool.keys(label))
                parts.append(np.array([set_numbers.setdefault(labels, len(set_numbers)) for labels in sets]))
            else:
                parts.append(
                    np.full(self._spool.findings.nodes[label], set_numbers.setdefault((label,), len(set_numbers)))
                )
        return list(set_numbers), np.concatenate(parts).astype(np.int32)


def _optional_column(name: str, values: NDArray[Any], present: NDArray[np.bool_]) -> Columns:
    """Return `{name: values}` with None in the rows that are not `present`, or {} if no row is."""
    return {name: np.where(present, values.astype(object), np.array(None)).tolist()} if present.any() else {}
