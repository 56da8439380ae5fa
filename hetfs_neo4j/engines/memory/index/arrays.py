"""The `Index` of a snapshot, and how a graph with its weights is turned into the arrays of `layout.Graph`.

Pickled snapshots refer to `Index` and `Property` by this module's path, so they must stay here.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from ....model.arrays import GraphArrays, Weights
from ....model.filters import STRINGS, ValueType
from ....model.profiles import Profile
from ....model.schema import Catalog, Labels
from ..kernels.layout import EDGES, HIGH, LOW, ROWS, WEIGHTS, Array, Graph
from .shortlists import shortlists


class Property(NamedTuple):
    """One property of every node, in the forms in which `where` conditions compare it."""

    text: pa.LargeStringArray  # null where the node has no single value
    numbers: Array  # NaN where the value is not a number and does not read as one
    seconds: Array  # of a date or a time; else NaN
    types: Array | None = None  # each value's `ValueType`, as uint8; snapshots from before 0.3.0 have none

    def value_types(self) -> Array:
        """Return the `ValueType` of each node's value, such as text, number or date.

        If the snapshot stores no types, they are inferred from `text`, `numbers` and `seconds`.
        """
        if self.types is not None:
            return self.types

        def text_matches(pattern: str) -> Array:
            """Return a flag per node: whether its value's text matches a regular expression."""
            matches = pc.match_substring_regex(self.text, pattern).fill_null(False)
            return np.asarray(matches.to_numpy(zero_copy_only=False))

        numeric, temporal = ~np.isnan(self.numbers), ~np.isnan(self.seconds)
        types = np.where(text_matches(""), ValueType.TEXT, ValueType.MISSING).astype(np.uint8)
        types[temporal] = ValueType.DATE
        types[temporal & text_matches(r"^\d\d:")] = ValueType.TIME
        types[numeric] = ValueType.NUMERIC_TEXT
        # 7 and "7" look alike here, as do true and "true". They count as text wherever the property has other text.
        boolean, number = text_matches("^(true|false)$"), numeric & ~text_matches(r"^0\d")
        if not (np.isin(types, list(STRINGS)) & ~boolean & ~number).any():
            types[boolean] = ValueType.BOOLEAN
            types[number] = ValueType.NUMBER
        return types


@dataclass(frozen=True)
class Index:
    """All that a snapshot holds.

    A node is its position in the arrays. `types[r]` is the relation of sides 2r and 2r + 1.
    """

    catalog: Catalog
    types: list[str]
    label_sets: list[Labels]
    graph: Graph
    keys: pa.LargeStringArray
    names: pa.LargeStringArray
    properties: Mapping[str, Property]
    ids: Array | None = None  # each node's element id is `id_prefix` followed by this number; -1 if it has none
    id_prefix: str | None = None
    profiles: Mapping[str, Profile] = field(default_factory=dict)
    # By label, the properties seen on a sample of its nodes, carried or not. They serve error messages only.
    property_names: Mapping[str, Sequence[str]] | None = None
    node_times: Array | None = None  # per node, if some label has a time property; NaN where there is none
    edge_times: Mapping[int, Array] | None = None  # by side, for the relations that have times; see `side_times`
    # Named arrays that queries have fitted to this graph, by what they were fitted for. Queries add to it.
    fits: dict[str, dict[str, Array]] = field(default_factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickled index. One from before 0.3.0 has no `fits`."""
        vars(self).update({"fits": {}} | state)

    def __len__(self) -> int:
        """Return the number of nodes."""
        return len(self.graph.order)

    @cached_property
    def unnamed(self) -> bool:
        """Whether every node's name is its key."""
        return bool(self.keys.equals(self.names))

    def writable(self) -> "Index":
        """Return the index with plain, writable graph arrays, for which the kernels are compiled.

        Arrays that came from another process may be read-only.
        """
        return replace(
            self, graph=Graph(*(np.require(np.asarray(array), requirements=["C", "W"]) for array in self.graph))
        )

    def label_sets_with(self, labels: Labels) -> Array:
        """Flag each combination of labels in `label_sets` that has any of `labels`.

        If `labels` is empty, flag only the empty combination, which nodes without a label have.
        """
        if not labels:
            return np.array([not label_set for label_set in self.label_sets], bool)
        chosen = set(labels)
        return np.array([not chosen.isdisjoint(label_set) for label_set in self.label_sets], bool)

    def nodes_with(self, labels: Labels) -> Array:
        """Return the positions of the nodes that have any of the labels, in ascending order."""
        sets = np.flatnonzero(self.label_sets_with(labels)).astype(self.graph.label_set.dtype)
        firsts, lasts = (self.graph.label_set.searchsorted(at) for at in (sets, sets + 1))
        return np.concatenate([np.arange(0), *map(np.arange, firsts, lasts)])


def build_index(source: GraphArrays, weights: Weights, catalog: Catalog) -> Index:
    """Build the index of a graph and its weights. `build_index_with_positions` says what `source` needs."""
    return build_index_with_positions(source, weights, catalog)[0]


def build_index_with_positions(source: GraphArrays, weights: Weights, catalog: Catalog) -> tuple[Index, Array]:
    """Build the index of a graph, and return it with the position that each node of `source` got in it.

    `source` needs the columns "key" and "name", and those of `store.expressions.filter_columns` for each property that
    the index is to carry.
    """
    size = len(source)
    longest = max([size, *(len(relationships.start) for relationships in source.relations.values())])
    node_type = np.int32 if longest < 2**31 - 1 else np.int64
    keys, names = (pa.array(source.columns[name], pa.large_string()) for name in ("key", "name"))
    centrality = np.nan_to_num(weights.centrality, nan=1.0)

    ties = pa.table({"centrality": -np.floor(centrality * 1e9 + 0.5), "key": keys})
    tie_order = pc.sort_indices(ties, [("centrality", "ascending"), ("key", "ascending")]).to_numpy()
    # Within a label set the central nodes come first, which also keeps the busiest rows together in memory.
    order = np.argsort(source.label_set[tie_order], kind="stable")
    source_positions = tie_order[order]
    index_positions: Array = np.empty(size, node_type)
    index_positions[source_positions] = np.arange(size, dtype=node_type)

    types = sorted(weights.relations)
    sides = _SideBuilder(node_type)
    for relationship_type in types:
        relationships, relation_weights = source.relations[relationship_type], weights.relations[relationship_type]
        start, end = index_positions[relationships.start], index_positions[relationships.end]
        degree = np.ones(size, node_type)
        degree[index_positions[relation_weights.nodes]] = relation_weights.degree
        halved = relation_weights.mutual | (start == end)
        times = source.link_times(relationship_type)
        sides.add(start, end, halved, relation_weights.weight, degree, times)
        sides.add(end, start, halved, relation_weights.weight, degree, times)
    graph = Graph(
        *sides.arrays(),
        centrality=centrality[source_positions],
        content=weights.content[source_positions],
        label_set=source.label_set[source_positions].astype(np.int32),
        order=order.astype(node_type),
        hubs=np.empty((0, 2), np.int64),
        hub_nodes=np.empty((0, 0), node_type),
        hub_bounds=np.empty((0, 1), np.float32),
    )
    matrices = [side_matrix(graph, side) for side in range(len(graph.sides))]
    graph = graph._replace(**shortlists(graph, matrices))
    carried = [column.removeprefix("text:") for column in source.columns if column.startswith("text:")]
    properties = {name: _property(source, name, source_positions) for name in carried}
    index = Index(
        catalog,
        types,
        list(source.label_sets),
        graph,
        keys.take(source_positions),
        names.take(source_positions),
        properties,
        source.ids[source_positions] if source.id_prefix else None,
        source.id_prefix,
        node_times=None if source.times is None else source.times[source_positions],
        edge_times=sides.times,
    )
    return index, index_positions


def _property(source: GraphArrays, name: str, order: Array) -> Property:
    """Build a `Property` from the columns of `store.expressions.filter_columns`, with the nodes in the given order."""

    def column(form: str, missing: float | None) -> list[Any]:
        """Return each node's value as "text", "number" or "seconds", whichever `form` names.

        `missing` replaces the False that marks a node with no such value.
        """
        return [missing if value is False else value for value in source.columns[f"{form}:{name}"]]

    types = source.columns.get(f"type:{name}")
    return Property(
        pa.array(column("text", None), pa.large_string()).take(order),
        np.array(column("number", np.nan), float)[order],
        np.array(column("seconds", np.nan), float)[order],
        None if types is None else np.array(types, np.uint8)[order],
    )


def side_matrix(graph: Graph, side: int, half: float = 1.0, *, weighted: bool = True) -> sparse.csr_array:
    """Return one direction of a relation as a sparse matrix of edge weights, or of 1 if not `weighted`.

    It has a row for each node in the range [LOW, HIGH) of `graph.sides[side]`, and a column for every node. `half`
    multiplies self-loops and pairs of nodes that link to each other. Both directions hold those edges, so a caller that
    adds up the two passes 0.5.
    """
    low, high, rows, first, weights = (int(graph.sides[side, at]) for at in (LOW, HIGH, ROWS, EDGES, WEIGHTS))
    starts = graph.starts[rows : rows + high - low + 1]
    nodes = graph.neighbours[first : first + starts[-1]]
    values = np.ones(len(nodes)) if weights < 0 or not weighted else graph.weights[weights : weights + len(nodes)]
    columns = np.where(nodes < 0, ~nodes, nodes)
    values = np.where(nodes < 0, values * half, values)
    return sparse.csr_array((values, columns, starts.copy()), shape=(high - low, len(graph.order)))


def side_times(index: Index, side: int) -> Array | None:
    """Return the time of each edge in one direction of a relation, in the order of `side_matrix(...).data`.

    An edge has the latest time of its relationships, as `GraphArrays.link_times` gives them, or NaN if none has one.
    Return None if the whole relation has no times.
    """
    return (index.edge_times or {}).get(side)


class _SideBuilder:
    """Collects the edges of each direction of each relation, and then joins them into a `Graph`'s arrays."""

    def __init__(self, node_type: type) -> None:
        """Start with no edges. `node_type` is the NumPy integer type for node positions."""
        self._node_type = node_type
        self._table: list[tuple[int, ...]] = []
        self._starts: list[Array] = []
        self._degrees: list[Array] = []
        self._neighbours: list[Array] = []
        self._weights: list[Array] = []
        self.times: dict[int, Array] = {}  # by side

    def add(self, near: Array, far: Array, halved: Array, weight: Array, degree: Array, times: Array | None) -> None:
        """Add one direction of a relation, in which relationship i leads from `near[i]` to `far[i]`.

        Parallel relationships become one edge, with the sum of their weights and the latest of their `times`. `halved`
        flags self-loops and pairs that are stored both ways, and `degree` has every node's degree in the relation.
        """
        pairs = (near.astype(np.int64) * len(degree) + far) * 2 + halved
        order = np.argsort(pairs)
        firsts = np.flatnonzero(np.diff(pairs[order], prepend=-1))
        weight = np.add.reduceat(weight[order], firsts)
        if times is not None:
            self.times[len(self._table)] = np.fmax.reduceat(times[order], firsts)
        near, far, halved = (column[order[firsts]] for column in (near, far, halved))
        low, high = int(near[0]), int(near[-1]) + 1
        all_ones = bool(np.all(np.abs(weight - 1) < 1e-15))
        rows, edges, weights = (sum(map(len, parts)) for parts in (self._starts, self._neighbours, self._weights))
        self._table.append((low, high, rows, edges, -1 if all_ones else weights))
        self._starts.append(np.searchsorted(near, np.arange(low, high + 1)).astype(self._node_type))
        self._degrees.append(np.append(degree[low:high], 1).astype(self._node_type))
        self._neighbours.append(np.where(halved, ~far, far))
        if not all_ones:
            self._weights.append(weight)

    def arrays(self) -> tuple[Array, Array, Array, Array, Array]:
        """Return the fields `sides`, `starts`, `degrees`, `neighbours` and `weights` of the `Graph`."""

        def joined(parts: list[Array], kind: type) -> Array:
            """Concatenate some arrays; with none, return an empty array of this type."""
            return np.concatenate([np.empty(0, kind), *parts])

        starts, degrees, neighbours = (
            joined(p, self._node_type) for p in (self._starts, self._degrees, self._neighbours)
        )
        return np.array(self._table, np.int64).reshape(-1, 5), starts, degrees, neighbours, joined(self._weights, float)
