"""What the search layer asks of an engine."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..model.arrays import Floats
from ..model.filters import Condition
from ..model.metapath import Step
from ..model.nodes import Hit, Node
from ..model.plan import CANCELLED, Plan, Route, overflow
from ..model.schema import Catalog

Sums = tuple[float, float, float]


class Weighed(NamedTuple):
    node: Node
    content: float
    centrality: float
    degrees: Mapping[str, int]


class Engine(Protocol):
    @property
    def catalog(self) -> Catalog: ...

    def lookup(self, texts: Sequence[str], labels: Sequence[str]) -> Iterable[Node]:
        """The nodes with any of the labels whose key, name or element id is among the texts.

        A text that is a key may be left unsought among the names, unless it is known to be a name too.
        """

    def directory(self, labels: Sequence[str]) -> Iterable[Node]:
        """Every node with any of the labels. With none given, here and in `lookup`, it is those that have no label."""

    def properties(self, nodes: Sequence[Node]) -> list[dict[str, Any]]:
        """What the engine knows of each node's own properties."""

    def check_conditions(self, conditions: Sequence[Condition], labels: Sequence[str]) -> None:
        """Raise `ConditionError` for a `where` condition whose property or type does not fit the nodes of the labels.

        `rank` does so by itself. This is for callers that filter by other means, or that must know before they start.
        """

    def rank(self, sources: Sequence[Node], plan: Plan) -> list[Hit]:
        """The best nodes by their mean score from the sources, in the fixed order."""

    def rank_by_key(self, key: str, plan: Plan) -> list[Hit]:
        """A short cut for `rank` from the one node with this key. Empty wherever it does not apply."""

    def score(self, a: Node, b: Node, plan: Plan) -> float: ...

    def sums(self, a: Node, b: Node, plan: Plan) -> list[Sums]:
        """Per route, the unscaled tour sums from a to b, from a to a, and from b to b.

        The last two matter only to a plan that normalises.
        """

    def reach(self, sources: Sequence[Node], route: Route) -> int:
        """How many of the route's steps some walk from the sources can take."""

    def named_by_keys(self, sources: Sequence[Node], label: str) -> bool:
        """Whether the sources' keys lead to them and to no other node of the label."""

    def expand(self, ids: Sequence[Any], step: Step, within: Sequence[Any] | None) -> list[tuple[Any, Any, float]]:
        """The two ends and w of each edge that a step can take from some nodes; to those `within`, if given."""

    def weighed(self, ids: Sequence[Any], types: Sequence[str]) -> list[Weighed]:
        """Some nodes, in that order, with their weights and their degrees in some relations."""


class LiveEngine(Engine, Protocol):
    def facts(self) -> str | None:
        """A text that stays the same while commits change nothing that plans or warnings depend on; None if unknown."""


def net_scores(liked: Floats, disliked: Floats) -> Floats:
    """Subtract the scores from sources of negative weight from those from sources of positive weight.

    Both arrays hold sizes, so neither is negative. The result is 0 where nothing is left, and infinite on overflow.
    """
    with np.errstate(all="ignore"):
        net, gross = liked - disliked, liked + disliked
        return np.where(np.isfinite(gross), np.where(net > CANCELLED * gross, net, 0.0), np.inf)


def multipliers(plan: Plan, target: Node, sums: Sequence[Sums] | None) -> list[float]:
    """Per route, what turns its unscaled sum into its part of the score. Only normalising needs the `sums`."""
    found = []
    for at, route in enumerate(plan.routes):
        norm = 1.0
        if sums and plan.options.norm:
            _, own, other = sums[at]
            norm = (own + other) / 2 if plan.options.norm == "mean" else math.sqrt(own) * math.sqrt(other)
        found.append(plan.factor(route) / norm if norm and route.path.end in target.labels else 0.0)
    return found


def added(plan: Plan, target: Node, sums: Sequence[Sums]) -> float:
    """The score that the sums of the routes give."""
    total = sum((factor * found[0] for factor, found in zip(multipliers(plan, target, sums), sums, strict=True)), 0.0)
    if not math.isfinite(total):
        raise overflow()
    return total
