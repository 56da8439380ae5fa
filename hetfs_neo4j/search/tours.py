"""Finding the heaviest tours from a source to some targets, without listing the others.

Both ends are expanded until they meet, and edges that lie on no tour are dropped. One pass over the rest gives the
weight of each node's heaviest way in. With that as an exact bound, a best-first search back from the target finds the
tours in order.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from ..engines.base import Engine, NodeWeights
from ..model.metapath import Step
from ..model.nodes import Node
from ..model.plan import Hop, Plan, Route
from ..support.deadline import check_time

# Nodes are the engine's ids. `part` is the position of an edge's type among the alternatives of its step.
Edge = tuple[Any, Any, float, int]  # near node, far node, w, part
Layer = dict[Any, list[tuple[Any, float, int]]]  # for each node that a step reaches, its edges as (near node, w, part)


@dataclass(frozen=True)
class Tour:
    """One walk that fits a path, with the nodes that it visits and its weight."""

    hops: tuple[Hop, ...]  # of one type each
    stops: tuple[NodeWeights, ...]
    weights: tuple[float, ...]  # w of each step
    probability: float  # Pr(t)


class _PartialTour(NamedTuple):
    """The end of a tour, from some node to the target. They sort by their fields, so the most promising comes first."""

    priority: float  # minus the weight of the heaviest tour that ends in this way
    keys: tuple[str, ...]  # of its nodes, from the target backwards; they break ties
    ids: tuple[Any, ...]
    parts: tuple[int, ...]
    weights: tuple[float, ...]
    product: float  # of the factors of its steps


class Tours:
    """All the tours of one route from a source to some targets. `counts` has their number for each target."""

    def __init__(self, engine: Engine, plan: Plan, route: Route, source: Any, targets: Sequence[Any]) -> None:
        """Read the edges of all tours along `route` from `source` to `targets`, which are the engine's node ids.

        It counts the tours, and records the weight of the heaviest walk to each node, by which `heaviest` searches.
        """
        self._route = route
        self._layers = _tour_layers(engine, route, source, targets)
        ids = list({source}.union(*self._layers)) if all(self._layers) else []
        self._nodes = dict(zip(ids, engine.weighed(ids, sorted(route.path.types)), strict=True))
        self._parts = [hop.parts for hop in route.hops]
        self._options = plan.options
        # After each number of steps, the weight of the heaviest walk from the source to each node.
        self._best: list[dict[Any, float]] = [{source: route.scale}]
        self.counts: dict[Any, int] = {source: 1}
        for at, layer in enumerate(self._layers):
            best, counts = self._best[-1], self.counts
            self._best.append(
                {y: max(best[x] * self._factor(at, x, y, w, part) for x, w, part in ways) for y, ways in layer.items()}
            )
            self.counts = {y: sum(counts[x] for x, *_ in ways) for y, ways in layer.items()}

    def _factor(self, at: int, near: Any, far: Any, weight: float, part: int) -> float:
        """Return the factor by which an edge from node `near` to node `far` multiplies a tour at step number `at`.

        It is the edge's `weight`, times content × centrality / degree of its end nearer the path's middle, if any,
        times the constant of its type. `part` is that type's index among the step's alternative types.
        """
        (hop, scale), options = self._parts[at][part], self._options
        if hop.inner is None:
            return scale * weight
        inner = self._nodes[near if hop.inner == "near" else far]
        gate = inner.content**options.content * inner.centrality**options.centrality
        return float(scale * weight * gate / inner.degrees[hop.step.type] ** options.structure)

    def by_type(self, target: Any) -> dict[str, float]:
        """Return the summed weight of the tours to a target by relationship type, for a route of one step."""
        return {
            self._parts[0][part][0].step.type: self._route.scale * self._factor(0, near, target, weight, part)
            for near, weight, part in self._layers[0].get(target, ())
        }

    def by_middle(self, target: Any) -> list[tuple[Node, float]]:
        """Return each middle node of the tours to a target, with those tours' summed weight divided by its degree.

        The degree is that in the relationship type by which a tour reaches the node. The route needs two steps or more.
        """
        onward = {target: 1.0} if target in self._layers[-1] else {}
        for at in reversed(range(len(self._layers) // 2, len(self._layers))):
            earlier: dict[Any, float] = defaultdict(float)
            for far, total in onward.items():
                for near, weight, part in self._layers[at][far]:
                    earlier[near] += total * self._factor(at, near, far, weight, part)
            onward = earlier
        return [(self._nodes[node].node, self._to_middle[node] * total) for node, total in onward.items()]

    @cached_property
    def _to_middle(self) -> dict[Any, float]:
        """The summed weight of the walks from the source to each middle node, divided by that node's degree."""
        middle = len(self._layers) // 2
        sums = self._best[0]
        for at, layer in enumerate(self._layers[:middle]):
            reached: dict[Any, float] = defaultdict(float)
            for far, ways in layer.items():
                for near, weight, part in ways:
                    degree = self._nodes[far].degrees[self._parts[at][part][0].step.type] if at == middle - 1 else 1
                    reached[far] += sums[near] * self._factor(at, near, far, weight, part) / degree
            sums = reached
        return sums

    def heaviest(self, target: Any) -> Iterator[Tour]:
        """Yield the tours to a target that weigh more than 0, heaviest first, and equal ones by their nodes' keys."""
        if target not in self._best[-1]:
            return
        queue = [_PartialTour(0.0, (), (target,), (), (), 1.0)]
        while queue:
            _, keys, ids, parts, weights, product = heapq.heappop(queue)
            at = len(self._layers) - len(ids)  # the step that leads to its first node
            if at < 0:
                hops = tuple(choices[part][0] for choices, part in zip(self._parts, parts, strict=True))
                yield Tour(hops, tuple(self._nodes[node] for node in ids), weights, product * self._route.scale)
                continue
            for near, weight, part in self._layers[at][ids[0]]:
                extended = product * self._factor(at, near, ids[0], weight, part)
                if (bound := extended * self._best[at][near]) > 0:
                    longer = _PartialTour(
                        -rounded(bound),
                        (*keys, self._nodes[near].node.key),
                        (near, *ids),
                        (part, *parts),
                        (weight, *weights),
                        extended,
                    )
                    heapq.heappush(queue, longer)


def rounded(value: float) -> float:
    """Round a weight to 11 significant digits, so that the order of a product's factors cannot decide a tie."""
    return float(f"{value:.10e}") if math.isfinite(value) else value


def _tour_layers(engine: Engine, route: Route, source: Any, targets: Sequence[Any]) -> list[Layer]:
    """Return, for each step of a route, the edges that lie on some tour from `source` to one of `targets`.

    A step's edges are a dict from each node that it reaches to a list of (previous node, edge weight, index of the
    edge's type among the step's types).
    """
    steps, back = route.path.steps, route.path.reversed().steps[::-1]
    edges: dict[int, list[Edge]] = {}
    ahead, behind = {source}, set(targets)
    low, high = 0, len(steps) - 1
    while low <= high:  # expand the smaller side; the step that joins the sides has to land on the other one
        if len(ahead) <= len(behind):
            edges[low] = _expand(engine, list(ahead), steps[low], list(behind) if low == high else None)
            ahead = {far for _, far, *_ in edges[low]}
            low += 1
        else:
            reversed_edges = _expand(engine, list(behind), back[high], list(ahead) if low == high else None)
            edges[high] = [(near, far, weight, part) for far, near, weight, part in reversed_edges]
            behind = {near for near, *_ in edges[high]}
            high -= 1
    on_a_tour = set(targets)
    for at in reversed(range(len(steps))):
        edges[at] = [edge for edge in edges[at] if edge[1] in on_a_tour]
        on_a_tour = {near for near, *_ in edges[at]}
    layers: list[Layer] = []
    for at in range(len(steps)):
        layer: Layer = defaultdict(list)
        for near, far, weight, part in edges[at]:
            if near in (layers[-1] if layers else {source}):
                layer[far].append((near, weight if route.weighted else 1.0, part))
        layers.append(dict(layer))
    return layers


def _expand(engine: Engine, ids: list[Any], step: Step, within: list[Any] | None) -> list[Edge]:
    """Return the edges that a step takes from the nodes `ids`, and only to the nodes `within` if that is given.

    Each is (node left, node reached, edge weight, index of the edge's type among the step's types).
    """
    check_time()
    by_type = [
        engine.expand(ids, replace(step, types=(relationship_type,)), within) for relationship_type in step.types
    ]
    return [(*edge, part) for part, edges in enumerate(by_type) for edge in edges]
