"""The engine's side of the query methods, on an index."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow.compute as pc

from ...model.nodes import Hit, Node
from ...model.options import Options
from ...model.plan import Plan, Route
from ...model.schema import Catalog
from .index import Index
from .layout import Array
from .runner import Runner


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
        """The nodes of a label by their key, but for those that share one."""
        if label not in self._places:
            nodes = self.index.having((label,))
            keys = self.keys[nodes].tolist()
            places = dict(zip(keys, nodes.tolist(), strict=True))
            if len(places) < len(keys):
                for key in {key for key, node in zip(keys, nodes.tolist(), strict=True) if places[key] != node}:
                    del places[key]
            self._places[label] = places
        return self._places[label]

    def node(self, at: int) -> Node:
        return Node(int(at), self.index.label_sets[self.index.graph.label_set[at]], self.keys[at], self.names[at])

    def lookup(self, text: str, labels: Sequence[str]) -> list[Node]:
        if len(labels) == 1 and text in self.places(labels[0]):
            return [self.node(self.places(labels[0])[text])]
        fitting = self.index.fitting(tuple(labels))
        for column in (self.index.keys, self.index.names):
            same = pc.indices_nonzero(pc.equal(column, text)).to_numpy()
            if found := [self.node(at) for at in same[fitting[self.index.graph.label_set[same]]]]:
                return found
        return []

    def directory(self, labels: Sequence[str]) -> Iterable[Node]:
        return map(self.node, self.index.having(tuple(labels)))

    def properties(self, nodes: Sequence[Node]) -> list[dict[str, Any]]:
        return [{} for _ in nodes]

    def rank(self, sources: Sequence[Node], plan: Plan) -> list[Hit]:
        nodes, scores = self.runner.rank([node.id for node in sources], plan)
        ends = self.end_labels(plan)
        labels = [ends[at] for at in self.index.graph.label_set[nodes].tolist()]
        return list(map(Hit, labels, self.keys[nodes].tolist(), self.names[nodes].tolist(), scores.tolist()))

    def end_labels(self, plan: Plan) -> list[str]:
        """Per label set, the label under which a plan ranks such a node."""
        ends = plan.ends
        return [next((end for end in ends if end in labels), "") for labels in self.index.label_sets]

    def rank_by_key(self, key: str, plan: Plan) -> list[Hit]:
        at = self.places(plan.start).get(key)
        return [] if at is None else self.rank([self.node(at)], plan)

    def sums(self, a: Node, b: Node, plan: Plan) -> list[tuple[float, float, float]]:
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
        return all(node.key in self.places(label) for node in sources)
