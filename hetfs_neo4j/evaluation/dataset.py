"""A graph in memory whose weights are not computed yet, so that held-out parts can be removed first."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..content import Content, with_terms
from ..engines.memory.index.arrays import Index, build_index_with_positions
from ..engines.memory.runner import Runner
from ..model.arrays import Flags, GraphArrays, Ints, Relationships, column
from ..model.metapath import Direction
from ..model.schema import Catalog, Relation
from ..model.settings import Settings
from ..model.terms import HAS_TERM
from ..weights import compute_weights


@dataclass(frozen=True)
class IndexedGraph:
    """A data set with its weights, ready for queries. Node i of the data set is node `index_nodes[i]` of `index`."""

    index: Index
    index_nodes: Ints

    @cached_property
    def runner(self) -> Runner:
        """Return the `Runner` that executes query plans on this graph in memory. It is made on first use."""
        return Runner(self.index)


@dataclass
class Dataset:
    """A graph and the settings to weigh it by. Nodes keep their numbers, whatever relationships are removed."""

    graph: GraphArrays
    settings: Settings
    stored_relations: Mapping[str, Relation] = field(default_factory=dict)  # they hold the user's own contributions
    _content: list[Content] = field(default_factory=list)  # at most one; shared by data sets with the same texts
    _indexed: dict[bool, IndexedGraph] = field(default_factory=dict)

    def __len__(self) -> int:
        """Return the number of nodes."""
        return len(self.graph)

    def without(self, removed: Mapping[str, Flags], blank_nodes: Flags | None = None) -> "Dataset":
        """Return a copy without the relationships flagged in `removed`, and without the texts of `blank_nodes`."""
        relations = {kind: _remaining(edges, removed.get(kind)) for kind, edges in self.graph.relations.items()}
        graph = replace(self.graph, relations={kind: edges for kind, edges in relations.items() if len(edges.ids)})
        if blank_nodes is None or not self.settings.content:
            return Dataset(graph, self.settings, self.stored_relations, self._content)
        graph.columns = graph.columns | {
            name: ["" if is_blank else value for value, is_blank in zip(graph.columns[name], blank_nodes, strict=True)]
            for name in (column(*pair) for pair in self.settings.content)
        }
        return Dataset(graph, self.settings, self.stored_relations)

    def with_terms(self) -> Content:
        """Return the graph with the term nodes that its texts give. The terms are computed only once."""
        if not self._content:
            self._content.append(with_terms(self.graph, self.settings))
        content = self._content[0]
        term_links = {kind: edges for kind, edges in content.graph.relations.items() if kind == HAS_TERM}
        return replace(content, graph=replace(content.graph, relations=self.graph.relations | term_links))

    def indexed(self, *, content: bool = True) -> IndexedGraph:
        """Compute the graph's weights, and return it as an in-memory index that is ready for queries.

        The terms drawn from its texts are included unless `content` is False. The result is cached.
        """
        if content not in self._indexed:
            source = self.with_terms() if content else Content(self.graph, None, [], [])
            graph = replace(source.graph, columns={name: source.graph.columns[name] for name in ("key", "name")})
            weights = compute_weights(graph, self.settings.sources, source.chi, self.stored_relations)
            catalog = Catalog(graph.schema(), weights.figures, {})
            self._indexed[content] = IndexedGraph(*build_index_with_positions(graph, weights, catalog))
        return self._indexed[content]

    def links(self, *types: str, direction: Direction = "either") -> sparse.csr_array:
        """Return the 0/1 adjacency matrix of the given relationship types, or of all types if none is given."""
        rows, columns = [np.empty(0, int)], [np.empty(0, int)]
        for kind, edges in self.graph.relations.items():
            if types and kind not in types:
                continue
            if direction != "in":
                rows.append(edges.start)
                columns.append(edges.end)
            if direction != "out":
                rows.append(edges.end)
                columns.append(edges.start)
        return pair_matrix(np.concatenate(rows), np.concatenate(columns), len(self))

    def values(self, name: str) -> list[Any]:
        """Return each node's value of a property that was read with the graph: text, or False where it has none."""
        return self.graph.columns[f"text:{name}"]


def pair_matrix(rows: Ints, columns: Ints, size: int) -> sparse.csr_array:
    """Return a square sparse matrix that has 1 at each given row and column, however often the pair is repeated."""
    counts = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))
    return sparse.csr_array(counts > 0, dtype=float)


def _remaining(edges: Relationships, removed: Flags | None) -> Relationships:
    """Return the relationships that are not flagged in `removed`."""
    return edges if removed is None else edges.only(~removed)
