"""A graph and its weights as NumPy arrays, in which a node is its position."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .schema import Labels, Link, Relation, Schema

Ints = NDArray[np.signedinteger[Any]]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


@dataclass
class Relationships:
    """All the relationships of one type, with the positions of their start and end nodes."""

    start: Ints
    end: Ints
    ids: Ints  # the number at the end of each element id
    values: Floats | None = None  # the weight source's property; NaN where it is missing
    stored: Floats | None = None  # the weight that each has in the database, where that was read too
    times: Floats | None = None  # where the type has a time property; NaN where it is missing

    def only(self, rows: Flags) -> "Relationships":
        """Return the relationships whose flag in `rows` is set."""
        return Relationships(*(None if column is None else column[rows] for column in vars(self).values()))  # type: ignore[arg-type]

    def followed_by(self, others: "Relationships") -> "Relationships":
        """Return these relationships with `others` appended, which must have the same optional columns."""
        pairs = zip(vars(self).values(), vars(others).values(), strict=True)
        return Relationships(*(None if first is None else np.append(first, second) for first, second in pairs))  # type: ignore[arg-type]


@dataclass
class GraphArrays:
    """The nodes of a graph with their labels, and its relationships by type."""

    ids: Ints  # the number at the end of each element id, ascending
    label_sets: list[Labels]
    label_set: Ints  # each node's place in label_sets
    relations: dict[str, Relationships]
    columns: dict[str, list[Any]] = field(default_factory=dict)  # further values per node, such as "key" and "name"
    id_prefix: str | None = None  # a node's element id is this followed by its entry in `ids`
    times: Floats | None = None  # per node, if some label has a time property; NaN where there is none

    def __len__(self) -> int:
        """Return the number of nodes."""
        return len(self.label_set)

    def has_any_label(self, labels: Iterable[str]) -> Flags:
        """Return a flag per node: whether it has any of the labels."""
        chosen = set(labels)
        by_label_set = np.array([not chosen.isdisjoint(label_set) for label_set in self.label_sets], dtype=bool)
        return by_label_set[self.label_set]

    def link_times(self, kind: str) -> Floats | None:
        """Return the time of each relationship of a type (NaN if unknown), or None if none of them has a time.

        If the type has no time property, a relationship takes the later of the times of its two nodes.
        """
        relationships = self.relations[kind]
        times = relationships.times
        if times is None and self.times is not None:
            times = np.fmax(self.times[relationships.start], self.times[relationships.end])
        return None if times is None or np.isnan(times).all() else times

    def schema(self) -> Schema:
        """Derive the schema: the number of nodes per label, and which label sets each relationship type joins."""
        sets = self.label_sets
        label_counts: dict[str, int] = {}
        for label_set, count in zip(sets, np.bincount(self.label_set, minlength=len(sets)).tolist(), strict=True):
            if count:
                for label in label_set:
                    label_counts[label] = label_counts.get(label, 0) + count
        links: set[Link] = set()
        for name, relationships in self.relations.items():
            starts, ends = self.label_set[relationships.start], self.label_set[relationships.end]
            pairs = np.unique(starts.astype(np.int64) * len(sets) + ends)
            links |= {(sets[pair // len(sets)], name, sets[pair % len(sets)]) for pair in pairs.tolist()}
        return Schema(dict(sorted(label_counts.items())), frozenset(links))


class NodeVectors(NamedTuple):
    """The vectors of some nodes, with unit length. Row i of `matrix` belongs to the node with the id `ids[i]`."""

    ids: Ints  # ascending
    matrix: NDArray[np.float32]


def column(label: str, name: str) -> str:
    """Return the key in `GraphArrays.columns` under which a label's content property is held."""
    return f"{label}\0{name}"


@dataclass
class RelationWeights:
    """The weights of one relation."""

    nodes: Ints  # the nodes that have an edge of this relation, ascending
    degree: Ints  # β of each of those nodes
    weight: Floats  # each relationship's share of w in its direction
    mutual: Flags  # per relationship, whether its pair of nodes is also joined the other way


@dataclass
class Weights:
    """All the weights that `prepare` computes for a graph.

    Centrality and content are held per node. By relationship type, `relations` holds degrees and edge weights, and
    `figures` the type's size and contribution.
    """

    centrality: Floats  # NaN for a node with no edge
    content: Floats
    relations: dict[str, RelationWeights]
    figures: dict[str, Relation]
