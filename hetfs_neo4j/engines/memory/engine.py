"""The engine's side of the query methods, on an index."""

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
from ..base import Sums, Weighed, added
from .filtering import check_conditions
from .index.arrays import Index
from .kernels.layout import Array
from .runner import Runner
from .sparse.matrices import degrees, edges_from
from .sparse.sampling import sample_pair, sample_row


class MemoryEngine:
    def __init__(self, index: Index) -> None:
        self.index = index
        self.runner = Runner(index)
        self._places: dict[str, dict[str, int]] = {}

    @property
    def catalog(self) -> Catalog:
        return self.index.catalog

    @cached_property
    def keys(self) -> Array:
        return np.asarray(self.index.keys.to_numpy(zero_copy_only=False))

    @cached_property
    def names(self) -> Array:
        return np.asarray(self.index.names.to_numpy(zero_copy_only=False))

    def places(self, label: str) -> dict[str, int]:
        """The nodes of a label by their key, but for keys that are also another one's key or name."""
        if label not in self._places:
            nodes = self.index.having((label,))
            keys = self.keys[nodes].tolist()
            places = dict(zip(keys, nodes.tolist(), strict=True))
            if len(places) < len(keys):
                for key in {key for key, node in zip(keys, nodes.tolist(), strict=True) if places[key] != node}:
                    del places[key]
            own, names = self.index.keys.take(nodes), self.index.names.take(nodes)
            for key in names.filter(pc.and_(pc.not_equal(own, names), pc.is_in(names, own))).to_pylist():
                places.pop(key, None)
            self._places[label] = places
        return self._places[label]

    def node(self, at: int) -> Node:
        index = self.index
        element_id = None if index.ids is None or index.ids[at] < 0 else f"{index.id_prefix}{index.ids[at]}"
        return Node(int(at), index.label_sets[index.graph.label_set[at]], self.keys[at], self.names[at], element_id)

    def lookup(self, texts: Sequence[str], labels: Sequence[str]) -> Iterable[Node]:
        index, places = self.index, self.places(labels[0]) if len(labels) == 1 else {}
        found = {places[text] for text in texts if text in places}
        if rest := [text for text in texts if text not in places]:
            wanted = pa.array(rest, index.keys.type)
            same = pc.or_(pc.is_in(index.keys, wanted), pc.is_in(index.names, wanted)).to_numpy(zero_copy_only=False)
            tails = [text[len(index.id_prefix or "") :] for text in rest if text.startswith(index.id_prefix or ":")]
            if index.ids is not None and tails:
                same |= np.isin(index.ids, [int(tail) for tail in tails if tail.isdecimal() and len(tail) < 19])
            found.update(np.flatnonzero(same & index.fitting(tuple(labels))[index.graph.label_set]).tolist())
        return map(self.node, sorted(found))

    def directory(self, labels: Sequence[str]) -> Iterable[Node]:
        return map(self.node, self.index.having(tuple(labels)))

    def properties(self, nodes: Sequence[Node]) -> list[dict[str, Any]]:
        carried = self.index.properties.items()
        return [{name: found.text[n.id].as_py() for name, found in carried if found.text[n.id].is_valid} for n in nodes]

    def check_conditions(self, conditions: Sequence[Condition], labels: Sequence[str]) -> None:
        check_conditions(self.index, conditions, labels)

    def rank(self, sources: Sequence[Node], plan: Plan) -> list[Hit]:
        ids = [node.id for node in sources]
        if plan.options.method == "sampled":
            estimates, errors = sample_row(self.index, plan, ids)
            nodes, scores = self.runner.choose(np.array(ids, np.int64), estimates, plan)
            return self.hits(plan.ends, nodes, scores, errors[nodes])
        return self.hits(plan.ends, *self.runner.rank(ids, plan))

    def hits(self, ends: Sequence[str], nodes: Array, scores: Array, *more: Array) -> list[Hit]:
        by_set = self.end_labels(ends)
        labels = [by_set[at] for at in self.index.graph.label_set[nodes].tolist()]
        columns = [self.keys[nodes], self.names[nodes], scores, nodes, *more]
        return list(map(Hit, labels, *(column.tolist() for column in columns)))

    def end_labels(self, ends: Sequence[str]) -> list[str]:
        """Per label set, the label under which such a node is ranked."""
        return [next((end for end in ends if end in labels), "") for labels in self.index.label_sets]

    def rank_by_key(self, key: str, plan: Plan) -> list[Hit]:
        at = self.places(plan.start).get(key)
        return [] if at is None else self.rank([self.node(at)], plan)

    def score(self, a: Node, b: Node, plan: Plan) -> float:
        if plan.options.method == "sampled":
            score, error = sample_pair(self.index, plan, a.id, b.id)
            estimate = Estimate(score)
            estimate.standard_error = error
            return estimate
        if plan.options.recursive:
            return float(self.runner.recursion(plan).rows(np.array([a.id])).toarray()[0, b.id])
        return added(plan, b, self.sums(a, b, plan))

    def sums(self, a: Node, b: Node, plan: Plan) -> list[Sums]:
        found = []
        for route in plan.routes:
            outward, inward = route.halves()
            nodes, ahead = self.runner.walk(a.id, outward, plan.options)
            others, behind = self.runner.walk(b.id, inward, plan.options)
            _, here, there = np.intersect1d(nodes, others, assume_unique=True, return_indices=True)
            with np.errstate(over="ignore", invalid="ignore"):
                found.append((float(ahead[here] @ behind[there]), float(ahead @ ahead), float(behind @ behind)))
        return found

    def reach(self, sources: Sequence[Node], route: Route) -> int:
        hops = route.hops
        for taken in range(len(hops)):
            if not any(len(self.runner.walk(node.id, hops[: taken + 1], Options())[0]) for node in sources):
                return taken
        return len(hops)

    def named_by_keys(self, sources: Sequence[Node], label: str) -> bool:
        keys = {node.key for node in sources}
        return sum(node.key in keys for node in self.lookup(list(keys), [label])) == len(sources)

    def expand(self, ids: Sequence[Any], step: Step, within: Sequence[Any] | None) -> list[tuple[Any, Any, float]]:
        edges = edges_from(self.index, np.array(ids, np.int64), step)
        kept = slice(None) if within is None else np.isin(edges[1], within)
        return list(zip(*(column[kept].tolist() for column in edges), strict=True))

    def weighed(self, ids: Sequence[Any], types: Sequence[str]) -> list[Weighed]:
        graph = self.index.graph
        by_type = {kind: degrees(self.index, kind, np.array(ids, np.int64)).tolist() for kind in types}
        return [
            Weighed(
                self.node(node),
                float(graph.content[node]),
                float(graph.centrality[node]),
                {kind: found[at] for kind, found in by_type.items()},
            )
            for at, node in enumerate(ids)
        ]
