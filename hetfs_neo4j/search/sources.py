"""The `node` argument of a ranking: one source, several, or a mapping of sources to weights."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

from ..errors import HetFSError
from ..model.checks import is_number, is_weight_mapping
from ..model.nodes import Node
from ..support.text import quoted
from .node_lookup import NodeName, as_nonempty_list, describe_node

SourceNames = NodeName | Iterable[NodeName] | Mapping[Any, float]


class Sources(NamedTuple):
    """The sources as the user named them, with a weight for each."""

    names: list[object]
    weights: list[float]

    @classmethod
    def of(cls, node: object) -> Self:
        """Read the `node` argument of a ranking: one source, several, or a mapping of sources to weights.

        Sources without weights each get 1. At least one weight has to be above 0.
        """
        if not is_weight_mapping(node):
            names = as_nonempty_list(node)
            return cls(names, [1.0] * len(names))
        for name, weight in node.items():
            if not is_number(weight):
                raise HetFSError(
                    f"The weight of the node {quoted(name)} has to be a finite number, not {quoted(weight)}."
                )
        if not any(weight > 0 for weight in node.values()):
            raise HetFSError("At least one node needs a weight above 0. Name a node that the results should resemble.")
        return cls(list(node), [float(weight) for weight in node.values()])

    def merge(self, nodes: Sequence[Node]) -> tuple[list[Node], tuple[float, ...] | None]:
        """Pair the sources' weights with `nodes`, which has the node for each name, and drop repeated nodes.

        Return the distinct nodes, and their weights divided by the sum of the positive ones, or None if all are equal.
        """
        weights: dict[Node, float] = {}
        for node, weight in zip(nodes, self.weights, strict=True):
            if weights.setdefault(node, weight) != weight:
                raise HetFSError(f"{describe_node(node)} is named twice, with different weights. Name each node once.")
        if len(set(weights.values())) == 1:
            return list(weights), None
        largest = max(weights.values())  # dividing by it first keeps the sum from overflowing
        total = math.fsum(weight / largest for weight in weights.values() if weight > 0)
        shares = tuple(weight / largest / total for weight in weights.values())
        if not all(map(math.isfinite, shares)):
            raise HetFSError("The weights of the nodes are too far apart to compute with. Bring them closer together.")
        return list(weights), shares
