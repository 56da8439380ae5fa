"""The interface between the search layer and the engines, and the arithmetic on scores that all engines share."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from ..model.arrays import Floats
from ..model.filters import Condition
from ..model.metapath import Step
from ..model.nodes import Hit, Node
from ..model.plan import CANCELLED, Plan, Route, overflow_error
from ..model.schema import Catalog

Sums = tuple[float, float, float]  # the unscaled tour sums of one path for two nodes: T(a, b), T(a, a) and T(b, b)


class NodeWeights(NamedTuple):
    """A node with its stored weights: its content, its centrality, and its degree in some relationship types."""

    node: Node
    content: float
    centrality: float
    degrees: Mapping[str, int]


class Engine(Protocol):
    """A way to find nodes and to run plans. A node's `id` has meaning only to the engine that returned the node."""

    @property
    def catalog(self) -> Catalog:
        """Return the schema, keys and statistics on each relation, from which queries are planned."""

    def lookup(self, texts: Sequence[str], labels: Sequence[str]) -> Iterable[Node]:
        """Return the nodes with any of the labels whose key, name or element id is among the texts.

        A text that matches a key need not be looked for among the names, unless it is known to be a name too. With no
        labels given, it searches the nodes that have no label.
        """

    def directory(self, labels: Sequence[str]) -> Iterable[Node]:
        """Return every node that has any of the labels; with no labels given, every node that has none."""

    def properties(self, nodes: Sequence[Node]) -> list[dict[str, Any]]:
        """Return each node's own properties, as far as the engine has them."""

    def check_conditions(self, conditions: Sequence[Condition], labels: Sequence[str]) -> None:
        """Raise `ConditionError` for a `where` condition whose property or type does not fit the nodes of the labels.

        `rank` does so by itself. This is for callers that filter by other means, or that must know before they start.
        """

    def rank(self, sources: Sequence[Node], plan: Plan) -> list[Hit]:
        """Return the plan's k best nodes for the sources taken together, best first.

        A node's score is its mean over the sources, or their weighted sum if the plan has `source_weights`.
        """

    def rank_by_key(self, key: str, plan: Plan) -> list[Hit]:
        """Return the plan's k best nodes for the source that has this key, without a separate lookup.

        An engine may return an empty list instead, such as when the key is not unique. The caller then uses `lookup`
        and `rank`.
        """

    def score(self, a: Node, b: Node, plan: Plan) -> float:
        """Return the score from a to b. The rule that a node scores 1 with itself is left to the caller."""

    def sums(self, a: Node, b: Node, plan: Plan) -> list[Sums]:
        """Return, for each of the plan's paths, the unscaled tour sums from a to b, from a to a, and from b to b.

        The last two may be 0 unless the plan normalises.
        """

    def reach(self, sources: Sequence[Node], route: Route) -> int:
        """Return how many of a path's steps some walk from the sources can take before all walks run into dead ends."""

    def named_by_keys(self, sources: Sequence[Node], label: str) -> bool:
        """Return whether the sources' keys identify them: they match all sources and no other node of the label."""

    def expand(self, ids: Sequence[Any], step: Step, within: Sequence[Any] | None) -> list[tuple[Any, Any, float]]:
        """Return (start id, end id, weight) for each edge that a step can take from the nodes with these ids.

        If `within` is given, only edges that end at one of those ids are returned.
        """

    def weighed(self, ids: Sequence[Any], types: Sequence[str]) -> list[NodeWeights]:
        """Return the nodes with these ids, in that order, with their weights and their degrees in the given types."""


class LiveEngine(Engine, Protocol):
    """An engine that answers from the live database."""

    def facts(self) -> str | None:
        """Return a hash of the schema, keys and contributions, or None if there is no cheap way to get one.

        Plans and warnings depend on these. While the hash stays the same, the catalog need not be read again after a
        commit.
        """


@runtime_checkable
class EngineWithReasons(Protocol):
    """An engine that can write the `why` column itself, which saves reading the tours step by step."""

    def reasons(self, sources: Sequence[Node], hits: Sequence[Hit], plan: Plan) -> list[str] | None:
        """Return the texts that `search.explanations.reasons` describes, or None to leave the work to that function."""


def net_scores(liked: Floats, disliked: Floats) -> Floats:
    """Subtract the scores from sources of negative weight from those from sources of positive weight.

    Both arrays hold absolute values. The result is 0 where the difference is negative or only a rounding error, and
    infinite on overflow.
    """
    with np.errstate(all="ignore"):
        net, gross = liked - disliked, liked + disliked
        return np.where(np.isfinite(gross), np.where(net > CANCELLED * gross, net, 0.0), np.inf)


def multipliers(plan: Plan, target: Node, sums: Sequence[Sums] | None) -> list[float]:
    """Return, for each path, the factor that turns its unscaled tour sum into its part of the target's score.

    It is 0 for a path that ends at a label which the target lacks. `sums` is needed only if the plan normalises.
    """
    factors = []
    for number, route in enumerate(plan.routes):
        norm = 1.0
        if sums and plan.options.norm:
            _, source_sum, target_sum = sums[number]
            if plan.options.norm == "mean":
                norm = (source_sum + target_sum) / 2
            else:
                norm = math.sqrt(source_sum) * math.sqrt(target_sum)
        factors.append(plan.factor(route) / norm if norm and route.path.end in target.labels else 0.0)
    return factors


def score_from_sums(plan: Plan, target: Node, sums: Sequence[Sums]) -> float:
    """Combine the tour sums of the plan's paths into the target's score.

    Raises the overflow error if it is not finite.
    """
    factors = multipliers(plan, target, sums)
    score = sum((factor * between for factor, (between, _, _) in zip(factors, sums, strict=True)), 0.0)
    if not math.isfinite(score):
        raise overflow_error()
    return score
