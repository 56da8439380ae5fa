"""A graph and its weights as the arrays of `layout.Graph`."""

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
        """Return each value's `ValueType`: the stored one, or else the one that the other columns suggest."""
        if self.types is not None:
            return self.types

        def text_matches(pattern: str) -> Array:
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
    """All that a snapshot holds. `types[r]` is the relation whose sides are 2r and 2r + 1."""

    catalog: Catalog
    types: list[str]
    label_sets: list[Labels]
    graph: Graph
    keys: pa.LargeStringArray
    names: pa.LargeStringArray
    properties: Mapping[str, Property]
    ids: Array | None = None  # behind `id_prefix`, each node's element id
    id_prefix: str | None = None
    profiles: Mapping[str, Profile] = field(default_factory=dict)
    # By label, the properties seen on a sample of its nodes, carried or not. They serve error messages only.
    property_names: Mapping[str, Sequence[str]] | None = None

    def __len__(self) -> int:
        return len(self.graph.order)

    @cached_property
    def unnamed(self) -> bool:
        """Whether every node's name is its key."""
        return bool(self.keys.equals(self.names))

    def writable(self) -> "Index":
        """Arrays that another process sent may be read-only, and the kernels are compiled for plain ones."""
        return replace(
            self, graph=Graph(*(np.require(np.asarray(array), requirements=["C", "W"]) for array in self.graph))
        )

    def fitting(self, labels: Labels) -> Array:
        """Which label sets have any of the labels; or, with none given, no label."""
        return np.array([any(label in found for label in labels) or found == labels for found in self.label_sets], bool)

    def having(self, labels: Labels) -> Array:
        """The nodes with any of the labels. Those of a label set stand together."""
        sets = np.flatnonzero(self.fitting(labels)).astype(self.graph.label_set.dtype)
        firsts, lasts = (self.graph.label_set.searchsorted(at) for at in (sets, sets + 1))
        return np.concatenate([np.arange(0), *map(np.arange, firsts, lasts)])


def build_index(source: GraphArrays, weights: Weights, catalog: Catalog) -> Index:
    return arranged_index(source, weights, catalog)[0]


def arranged_index(source: GraphArrays, weights: Weights, catalog: Catalog) -> tuple[Index, Array]:
    """The index, and each source node's place in it.

    `source` has the columns "key" and "name", and "text:x", "number:x" and "seconds:x" for each property x to carry.
    """
    size = len(source)
    longest = max([size, *(len(found.start) for found in source.relations.values())])
    whole = np.int32 if longest < 2**31 - 1 else np.int64
    keys, names = (pa.array(source.columns[name], pa.large_string()) for name in ("key", "name"))
    centrality = np.nan_to_num(weights.centrality, nan=1.0)

    ties = pa.table({"centrality": -np.floor(centrality * 1e9 + 0.5), "key": keys})
    by_tie = pc.sort_indices(ties, [("centrality", "ascending"), ("key", "ascending")]).to_numpy()
    # Within a label set the central nodes come first, which also keeps the busiest rows together in memory.
    order = np.argsort(source.label_set[by_tie], kind="stable")
    old = by_tie[order]
    new: Array = np.empty(size, whole)
    new[old] = np.arange(size, dtype=whole)

    types = sorted(weights.relations)
    sides = _Sides(whole)
    for kind in types:
        found, weighed = source.relations[kind], weights.relations[kind]
        start, end = new[found.start], new[found.end]
        degree = np.ones(size, whole)
        degree[new[weighed.nodes]] = weighed.degree
        halved = weighed.mutual | (start == end)
        sides.add(start, end, halved, weighed.weight, degree)
        sides.add(end, start, halved, weighed.weight, degree)
    graph = Graph(
        *sides.arrays(),
        centrality=centrality[old],
        content=weights.content[old],
        label_set=source.label_set[old].astype(np.int32),
        order=order.astype(whole),
        hubs=np.empty((0, 2), np.int64),
        hub_nodes=np.empty((0, 0), whole),
        hub_bounds=np.empty((0, 1), np.float32),
    )
    matrices = [side_matrix(graph, side) for side in range(len(graph.sides))]
    graph = graph._replace(**shortlists(graph, matrices))
    carried = [column.removeprefix("text:") for column in source.columns if column.startswith("text:")]
    properties = {name: _property(source, name, old) for name in carried}
    texts, ids = (keys.take(old), names.take(old)), source.ids[old] if source.id_prefix else None
    return Index(catalog, types, list(source.label_sets), graph, *texts, properties, ids, source.id_prefix), new


def _property(source: GraphArrays, name: str, order: Array) -> Property:
    """Build a `Property` from the columns of `store.expressions.filter_columns`, with the nodes in the given order."""

    def column(form: str, missing: float | None) -> list[Any]:
        """Return the property's values in one form, with `missing` in place of the `false` that marks a gap."""
        return [missing if value is False else value for value in source.columns[f"{form}:{name}"]]

    types = source.columns.get(f"type:{name}")
    return Property(
        pa.array(column("text", None), pa.large_string()).take(order),
        np.array(column("number", np.nan), float)[order],
        np.array(column("seconds", np.nan), float)[order],
        None if types is None else np.array(types, np.uint8)[order],
    )


def side_matrix(graph: Graph, side: int, half: float = 1.0, *, weighted: bool = True) -> sparse.csr_array:
    """A side's weights with a row per node of its range. `half` multiplies the edges that lie on both sides."""
    low, high, rows, first, weights = (int(graph.sides[side, at]) for at in (LOW, HIGH, ROWS, EDGES, WEIGHTS))
    starts = graph.starts[rows : rows + high - low + 1]
    nodes = graph.neighbours[first : first + starts[-1]]
    values = np.ones(len(nodes)) if weights < 0 or not weighted else graph.weights[weights : weights + len(nodes)]
    columns = np.where(nodes < 0, ~nodes, nodes)
    values = np.where(nodes < 0, values * half, values)
    return sparse.csr_array((values, columns, starts.copy()), shape=(high - low, len(graph.order)))


class _Sides:
    def __init__(self, whole: type) -> None:
        self._whole = whole
        self._table: list[tuple[int, ...]] = []
        self._starts: list[Array] = []
        self._degrees: list[Array] = []
        self._neighbours: list[Array] = []
        self._weights: list[Array] = []

    def add(self, near: Array, far: Array, halved: Array, weight: Array, degree: Array) -> None:
        """Parallel relationships become one entry."""
        pairs = (near.astype(np.int64) * len(degree) + far) * 2 + halved
        order = np.argsort(pairs)
        firsts = np.flatnonzero(np.diff(pairs[order], prepend=-1))
        weight = np.add.reduceat(weight[order], firsts)
        near, far, halved = (column[order[firsts]] for column in (near, far, halved))
        low, high = int(near[0]), int(near[-1]) + 1
        plain = bool(np.all(np.abs(weight - 1) < 1e-15))
        rows, edges, weights = (sum(map(len, parts)) for parts in (self._starts, self._neighbours, self._weights))
        self._table.append((low, high, rows, edges, -1 if plain else weights))
        self._starts.append(np.searchsorted(near, np.arange(low, high + 1)).astype(self._whole))
        self._degrees.append(np.append(degree[low:high], 1).astype(self._whole))
        self._neighbours.append(np.where(halved, ~far, far))
        if not plain:
            self._weights.append(weight)

    def arrays(self) -> tuple[Array, Array, Array, Array, Array]:
        def joined(parts: list[Array], kind: type) -> Array:
            return np.concatenate([np.empty(0, kind), *parts])

        starts, degrees, neighbours = (joined(p, self._whole) for p in (self._starts, self._degrees, self._neighbours))
        return np.array(self._table, np.int64).reshape(-1, 5), starts, degrees, neighbours, joined(self._weights, float)
