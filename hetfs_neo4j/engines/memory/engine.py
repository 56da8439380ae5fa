"""The `Engine` that answers from a snapshot's index."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...model.filters import Condition
from ...model.metapath import Step
from ...model.nodes import Estimate, Hit, Node
from ...model.options import Options
from ...model.plan import Plan, Route
from ...model.schema import Catalog
from ...store.format import WROTE
from ..base import NodeWeights, Sums, score_from_sums
from .filters import check_conditions
from .index.arrays import Index
from .kernels.layout import Array
from .runner import Runner
from .sparse.matrices import degrees, edges_from
from .sparse.sampling import sample_pair, sample_row


class MemoryEngine:
    """The `Engine` that runs plans on an `Index`. A node's id is its position in the index."""

    def __init__(self, index: Index) -> None:
        self.index = index
        self.runner = Runner(index)
        self._positions_by_label: dict[str, dict[str, int]] = {}

    @property
    def catalog(self) -> Catalog:
        """Return the snapshot's schema, key properties and statistics on each relation."""
        return self.index.catalog

    @cached_property
    def keys(self) -> Array:
        """Each node's key, as a NumPy array of strings."""
        return np.asarray(self.index.keys.to_numpy(zero_copy_only=False))

    @cached_property
    def names(self) -> Array:
        """Each node's name, as a NumPy array of strings."""
        return np.asarray(self.index.names.to_numpy(zero_copy_only=False))

    def positions_by_key(self, label: str) -> dict[str, int]:
        """Return the positions of a label's nodes by key, without the keys that are also another node's key or name."""
        if label not in self._positions_by_label:
            nodes = self.index.nodes_with((label,))
            keys = self.keys[nodes].tolist()
            places = dict(zip(keys, nodes.tolist(), strict=True))
            if len(places) < len(keys):
                for key in {key for key, node in zip(keys, nodes.tolist(), strict=True) if places[key] != node}:
                    del places[key]
            key_column, name_column = self.index.keys.take(nodes), self.index.names.take(nodes)
            for key in name_column.filter(
                pc.and_(pc.not_equal(key_column, name_column), pc.is_in(name_column, key_column))
            ).to_pylist():
                places.pop(key, None)
            self._positions_by_label[label] = places
        return self._positions_by_label[label]

    def node(self, at: int) -> Node:
        """Return the `Node` at a position of the index."""
        index = self.index
        element_id = None if index.ids is None or index.ids[at] < 0 else f"{index.id_prefix}{index.ids[at]}"
        return Node(int(at), index.label_sets[index.graph.label_set[at]], self.keys[at], self.names[at], element_id)

    def lookup(self, texts: Sequence[str], labels: Sequence[str]) -> Iterable[Node]:
        """Return the nodes with any of the labels whose key, name or element id is among the texts."""
        by_key = self.positions_by_key(labels[0]) if len(labels) == 1 else {}
        positions = {by_key[text] for text in texts if text in by_key}
        if remaining := [text for text in texts if text not in by_key]:
            has_label = self.index.label_sets_with(tuple(labels))[self.index.graph.label_set]
            positions.update(np.flatnonzero(self._is_called(remaining) & has_label).tolist())
        return map(self.node, sorted(positions))

    def _is_called(self, texts: Sequence[str]) -> Array:
        """Return a flag per node: whether its key, its name or its element id is among the texts."""
        index = self.index
        values = pa.array(texts, index.keys.type)
        flags = pc.or_(pc.is_in(index.keys, values), pc.is_in(index.names, values)).to_numpy(zero_copy_only=False)
        if index.ids is not None and index.id_prefix:
            suffixes = [text.removeprefix(index.id_prefix) for text in texts if text.startswith(index.id_prefix)]
            if ids := [int(suffix) for suffix in suffixes if suffix.isdecimal() and len(suffix) < 19]:
                flags |= np.isin(index.ids, ids)
        return np.asarray(flags)

    def directory(self, labels: Sequence[str]) -> Iterable[Node]:
        """Return every node that has any of the labels; with no labels given, every node that has none."""
        return map(self.node, self.index.nodes_with(tuple(labels)))

    def properties(self, nodes: Sequence[Node]) -> list[dict[str, Any]]:
        """Return, as text, each node's values of the properties that were copied into the snapshot."""
        texts = {name: column.text for name, column in self.index.properties.items() if not name.startswith(WROTE)}
        return [
            {name: text[node.id].as_py() for name, text in texts.items() if text[node.id].is_valid} for node in nodes
        ]

    def check_conditions(self, conditions: Sequence[Condition], labels: Sequence[str]) -> None:
        """Raise `ConditionError` for a `where` condition whose property or type does not fit the labels."""
        check_conditions(self.index, conditions, labels)

    def rank(self, sources: Sequence[Node], plan: Plan) -> list[Hit]:
        """Return the plan's k best nodes for the sources taken together, best first."""
        ids = [node.id for node in sources]
        if plan.options.method == "sampled":
            estimates, errors = sample_row(self.index, plan, ids)
            nodes, scores = self.runner.choose(np.array(ids, np.int64), estimates, plan)
            return self.hits(plan.ends, nodes, scores, errors[nodes])
        return self.hits(plan.ends, *self.runner.rank(ids, plan))

    def hits(self, ends: Sequence[str], nodes: Array, scores: Array, *more: Array) -> list[Hit]:
        """Turn the positions and scores of ranked nodes into `Hit` rows.

        `ends` are the labels that the paths end at, and a hit is labelled with the first of them that its node has.
        `more` may hold one further column, the standard errors.
        """
        by_set = self.end_labels(ends)
        labels = [by_set[at] for at in self.index.graph.label_set[nodes].tolist()]
        columns = [self.keys[nodes], self.names[nodes], scores, nodes, *more]
        return list(map(Hit, labels, *(column.tolist() for column in columns)))

    def end_labels(self, ends: Sequence[str]) -> list[str]:
        """Return, for each set of labels in the index, the first of the labels `ends` that it has, or else ""."""
        return [next((end for end in ends if end in labels), "") for labels in self.index.label_sets]

    def rank_by_key(self, key: str, plan: Plan) -> list[Hit]:
        """Return the plan's k best nodes for the source with this key, or [] if the key is unknown or ambiguous."""
        at = self.positions_by_key(plan.start).get(key)
        return [] if at is None else self.rank([self.node(at)], plan)

    def score(self, a: Node, b: Node, plan: Plan) -> float:
        """Return the score from a to b under the plan."""
        if plan.options.method == "sampled":
            score, error = sample_pair(self.index, plan, a.id, b.id)
            estimate = Estimate(score)
            estimate.standard_error = error
            return estimate
        if plan.options.recursive:
            return float(self.runner.recursion(plan).rows(np.array([a.id])).toarray()[0, b.id])
        return score_from_sums(plan, b, self.sums(a, b, plan))

    def sums(self, a: Node, b: Node, plan: Plan) -> list[Sums]:
        """Return, for each of the plan's paths, the unscaled tour sums from a to b, from a to a, and from b to b."""
        sums = []
        for route in plan.routes:
            outward, inward = route.halves()
            source_side, source_sums = self.runner.walk(a.id, outward, plan.options)
            target_side, target_sums = self.runner.walk(b.id, inward, plan.options)
            _, in_source_side, in_target_side = np.intersect1d(
                source_side, target_side, assume_unique=True, return_indices=True
            )
            with np.errstate(over="ignore", invalid="ignore"):
                sums.append(
                    (
                        float(source_sums[in_source_side] @ target_sums[in_target_side]),
                        float(source_sums @ source_sums),
                        float(target_sums @ target_sums),
                    )
                )
        return sums

    def reach(self, sources: Sequence[Node], route: Route) -> int:
        """Return how many of a path's steps some walk from the sources can take."""
        hops = route.hops
        for taken in range(len(hops)):
            if not any(len(self.runner.walk(node.id, hops[: taken + 1], Options())[0]) for node in sources):
                return taken
        return len(hops)

    def named_by_keys(self, sources: Sequence[Node], label: str) -> bool:
        """Return whether the sources' keys identify them: they match all sources and no other node of the label."""
        keys = {node.key for node in sources}
        return sum(node.key in keys for node in self.lookup(list(keys), [label])) == len(sources)

    def expand(self, ids: Sequence[Any], step: Step, within: Sequence[Any] | None) -> list[tuple[Any, Any, float]]:
        """Return (start id, end id, weight) for each edge that a step can take from the nodes with these ids.

        If `within` is given, only edges that end at one of those ids are returned.
        """
        edges = edges_from(self.index, np.array(ids, np.int64), step)
        selected = slice(None) if within is None else np.isin(edges[1], within)
        return list(zip(*(column[selected].tolist() for column in edges), strict=True))

    def weighed(self, ids: Sequence[Any], types: Sequence[str]) -> list[NodeWeights]:
        """Return the nodes with these ids, in that order, with their weights and their degrees in the given types."""
        graph = self.index.graph
        by_type = {
            relationship_type: degrees(self.index, relationship_type, np.array(ids, np.int64)).tolist()
            for relationship_type in types
        }
        return [
            NodeWeights(
                self.node(node),
                float(graph.content[node]),
                float(graph.centrality[node]),
                {relationship_type: type_degrees[at] for relationship_type, type_degrees in by_type.items()},
            )
            for at, node in enumerate(ids)
        ]
